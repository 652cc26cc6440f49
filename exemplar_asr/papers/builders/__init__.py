"""Fitting the papers' transforms and scorers, and tuning the digit loop."""
