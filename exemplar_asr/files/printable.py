"""Text from a file or its name, made safe for a terminal."""


def printable(text: object) -> str:
    """With newlines, escape codes and the like written as Python writes them."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(text))
