"""Reads a text file however an editor or a spreadsheet saved it."""

import codecs
import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from dlsq_ros.estimation.core.errors import InputError

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SNIFFED_BYTES = 4 << 20


def read_text(path: Path, most_bytes: int) -> str:
    """The file's text, with plain newlines."""
    with open_text(path, most_bytes) as stream:
        return stream.read().lstrip("\ufeff").rstrip("\x1a")


@contextmanager
def open_text(path: Path, most_bytes: int) -> Iterator[TextIO]:
    """A stream with plain newlines, which can be rewound."""
    try:
        with path.open("rb") as opened:
            # A pipe can be neither measured nor rewound.
            raw = opened if path.is_file() else io.BytesIO(opened.read(most_bytes + 1))
            if raw.seek(0, io.SEEK_END) > most_bytes:
                raise InputError(f"{path}: larger than the limit of {most_bytes >> 20} MiB")
            raw.seek(0)
            start = raw.read(_SNIFFED_BYTES)
            encoding = _encoding(start)
            if "\0" in start.decode(encoding, errors="replace"):
                raise InputError(f"{path}: not a text file")
            raw.seek(0)
            # A wrong guess can garble a label or a comment, but never a number.
            yield io.TextIOWrapper(raw, encoding, errors="replace")
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for zeros, encoding in ((start[1:200:2], "utf-16-le"), (start[0:200:2], "utf-16-be")):
        if zeros.count(0) > len(zeros) // 2:
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
