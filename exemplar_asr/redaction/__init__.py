"""Finding the numbers in long recordings, and masking them."""
