"""Words and their states, and the digits that a wording stands for."""
