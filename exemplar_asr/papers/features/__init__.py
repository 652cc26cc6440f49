"""The papers' front ends and feature transforms."""
