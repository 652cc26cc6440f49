"""The network of the bundled model of format 1."""
