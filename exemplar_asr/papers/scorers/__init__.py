"""The papers' scorers: features to state scores."""
