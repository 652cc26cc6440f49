"""Training scenes, and the training of each pass on them."""
