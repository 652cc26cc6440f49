"""The scorers of the papers' baselines: Gaussian mixtures and the perceptron."""
