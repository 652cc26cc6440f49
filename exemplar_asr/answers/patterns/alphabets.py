"""How each kind of answer writes its value."""

import re
import string
from typing import NamedTuple

from exemplar_asr.answers.patterns.checks import MAX_DIGITS

# How people group a number, and how a spreadsheet wraps one that is alone in its row.
_WRAPPING = r"""^[="'+]+|["',;]+$|[\s\u200b]"""
_GROUPING = _WRAPPING + r"|[()\-\u2010-\u2015]"


class Alphabet(NamedTuple):
    """`symbols` are those of a value, and `form` is what a whole value looks like.

    `ignored` is what a list of candidates may have besides. `title` names a value in a message.
    """

    symbols: str
    form: re.Pattern[str]
    ignored: re.Pattern[str]
    title: str

    def cased(self, text: str) -> str:
        return text.upper() if "A" in self.symbols else text.lower()


def _alphabet(symbols: str, form: str, ignored: str, title: str) -> Alphabet:
    return Alphabet(symbols, re.compile(form), re.compile(ignored), title)


_DIGITS, _MOST = string.digits, f"{{1,{MAX_DIGITS}}}"
ALPHABETS = {
    "digits": _alphabet(
        _DIGITS, f"[0-9]{_MOST}", _GROUPING, f"a number of 1 to {MAX_DIGITS} digits"
    ),
    "boolean": _alphabet(string.ascii_lowercase, "yes|no", _WRAPPING, "yes or no"),
    "date": _alphabet(
        _DIGITS + "-", "[0-9]{4}-[0-9]{2}-[0-9]{2}", _WRAPPING, "a date such as 1928-03-03"
    ),
    "expiry": _alphabet(_DIGITS + "-", "[0-9]{4}-[0-9]{2}", _WRAPPING, "a month such as 2027-03"),
    "amount": _alphabet(
        _DIGITS + ".",
        r"(0|[1-9][0-9]{0,14})\.[0-9]{2}",
        _WRAPPING + r"|[$\xa3\u20ac\u20b9]",
        "an amount such as 42.05",
    ),
    "code": _alphabet(
        _DIGITS + string.ascii_uppercase,
        f"[0-9A-Z]{_MOST}",
        _GROUPING,
        f"a code of 1 to {MAX_DIGITS} letters and digits",
    ),
}
KINDS = tuple(ALPHABETS)
