"""A recording or a stream through both passes; end-pointing; the keypad."""
