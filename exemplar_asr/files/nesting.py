"""A limit on how deep an input may nest, so that none can exhaust the stack."""

import re

MAX_DEPTH = 50

_TEXT_OR_COMMENT = re.compile(
    r'''"""(?:[^\\]|\\.)*?"""|\'\'\'.*?\'\'\'|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|#[^\n]*''',
    re.DOTALL,
)


def is_too_deep(text: str) -> bool:
    """Whether JSON or TOML has more than MAX_DEPTH open brackets, or so many parts in a key."""
    if text.count("[") + text.count("{") + text.count(".") <= MAX_DEPTH:
        return False
    depth = parts = 0
    for mark in re.findall(r"[\[\]{}.,=:\n]", _TEXT_OR_COMMENT.sub("", text)):
        parts = parts + 1 if mark == "." else 0
        depth = max(0, depth + (mark in "[{") - (mark in "]}"))
        if max(depth, parts) > MAX_DEPTH:
            return True
    return False
