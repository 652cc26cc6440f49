"""Training scenes: speech spliced, changed in voice and pace, and sent through noise and a line."""
