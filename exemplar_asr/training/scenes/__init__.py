"""Simulated calls: spliced speech, changed voices, noise, rooms and line faults."""
