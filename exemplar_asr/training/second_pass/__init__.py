"""Fine-tuning the second pass, in PyTorch. Needs the `train` extra."""
