"""The search "digit-loop": any digit word after any other, for version 1 and the papers."""
