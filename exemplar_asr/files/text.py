"""Text files as people save them: any byte-order mark, line end or code page, or gzipped."""

import codecs
import gzip
import io
import re
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path

from exemplar_asr.errors import CorpusError, ExemplarError

_HEAD_BYTES = 400
# From the stand-ins that "surrogateescape" gives to bytes that are not UTF-8.
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}
# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: str | Path, error: type[ExemplarError] = CorpusError) -> str:
    """The whole of `read_lines`."""
    return "".join(read_lines(path, error))


def read_lines(path: str | Path, error: type[ExemplarError] = CorpusError) -> Iterator[str]:
    """A file's lines, with plain newlines. Any failure is raised as `error`.

    A file that is not Unicode does not say which code page it is in. Bytes that are not UTF-8 are
    read as Windows-1252, with a warning that shows the first line for which that matters.
    """
    warned = False
    try:
        with Path(path).open("rb") as raw, _as_text(raw) as text:
            for number, line in enumerate(text, 1):
                # Files that were joined have marks inside, and DOS ended a file with Ctrl-Z.
                line = line.lstrip("\ufeff").rstrip("\x1a\0")
                if "\0" in line:
                    raise error(f"{path}, line {number}: a NUL byte: save the file as plain text")
                if not line.isascii() and (guess := line.translate(_WINDOWS_1252)) != line:
                    if not warned:
                        warnings.warn(_code_page_warning(path, number, guess), stacklevel=2)
                    line, warned = guess, True
                yield line
    except _NotTextError as cause:
        raise error(f"{path}: {cause}") from None
    except FileNotFoundError:
        raise error(f"{path}: no such file: check the path") from None
    except (UnicodeError, EOFError, zlib.error, gzip.BadGzipFile):
        raise error(f"{path}: it is damaged or cut short: save it again as UTF-8") from None
    except OSError as cause:
        raise error(f"{path}: it cannot be read: {cause.strerror or cause}") from None


class _NotTextError(Exception):
    """The file is of a kind that is often given in place of a text file."""


def _as_text(file: io.BufferedReader) -> io.TextIOWrapper:
    """Only peeks, so that a pipe can be read too."""
    stream = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file
    head = stream.peek(_HEAD_BYTES)[:_HEAD_BYTES]
    if head.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise _NotTextError("it is a workbook or an archive: save it as CSV, or unpack it")
    if b"\0" in head and head.startswith((b"RIFF", b"fLaC", b"OggS", b"ID3", b"\x1aE\xdf\xa3")):
        raise _NotTextError("it is a recording, where a text file was expected: check the order")
    encoding = _encoding_of(head)
    return io.TextIOWrapper(stream, encoding, "surrogateescape" if encoding == "utf-8" else None)


def _encoding_of(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero that goes with every ASCII character.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 4 + 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _code_page_warning(path: str | Path, number: int, line: str) -> str:
    word = next(word for word in re.split(r'[ \t\n,;"]', line) if not word.isascii())
    return (
        f"{path}, line {number}: the file is not UTF-8, so it was read as Windows-1252; "
        f"if {word[:60]!r} is wrong, save it as UTF-8"
    )
