"""Why a model heard what it heard."""
