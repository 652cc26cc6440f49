"""The networks that take modulation features into the exemplar space, at run time."""
