"""Scoring against transcripts, test grids and reports."""
