"""Training the first pass's network, in NumPy."""
