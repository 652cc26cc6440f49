"""Choosing the decoder's settings, and calibrating its confidence, on dev speech."""
