"""The learned exemplar space: training its network, and making a dictionary in it."""
