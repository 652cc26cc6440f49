"""Fitting the stages of the papers' systems."""
