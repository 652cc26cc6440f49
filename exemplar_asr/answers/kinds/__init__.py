"""The kinds of answer. Each module has a kind's words, their readings, and when it is complete."""
