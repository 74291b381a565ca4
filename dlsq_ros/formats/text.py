"""Reads a text file however an editor or a spreadsheet saved it."""

import logging
from pathlib import Path

from dlsq_ros.estimation.core.errors import InputError

# It would log what the error below says better.
logging.getLogger("bs4.dammit").addHandler(logging.NullHandler())


def read_text(path: Path, most_bytes: int) -> str:
    """The file's text, with plain newlines."""
    from bs4 import UnicodeDammit  # slow to load, and an agent's node seldom needs it

    decoded = UnicodeDammit(_read_bytes(path, most_bytes), user_encodings=["utf-8", "windows-1252"])
    text = decoded.unicode_markup or ""
    if "\0" in text or (text and decoded.contains_replacement_characters):
        raise InputError(
            f"{path}: not a text file, or one in an encoding that cannot be read. "
            'Save it as UTF-8, which a spreadsheet calls "CSV UTF-8"'
        )
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def _read_bytes(path: Path, most_bytes: int) -> bytes:
    too_large = InputError(f"{path}: larger than the limit of {most_bytes >> 20} MiB")
    try:
        if (size := path.stat().st_size) > most_bytes:
            raise too_large
        with path.open("rb") as stream:
            raw = stream.read(size or most_bytes + 1)  # a pipe has no size
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(raw) > most_bytes:
        raise too_large
    return raw
