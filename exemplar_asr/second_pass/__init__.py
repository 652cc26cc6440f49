"""The second pass: a fine-tuned Whisper, and its combination with the first pass."""
