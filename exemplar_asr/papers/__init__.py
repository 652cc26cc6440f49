"""What only the five papers' recipes and model format 1 use."""
