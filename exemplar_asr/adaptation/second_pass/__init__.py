"""Adapting the second pass, which needs the `train` extra."""
