"""Digit strings from audio that is still arriving."""
