"""Marks a scenario that dlsq writes. Once it has been edited it is the user's, and is kept."""

import re
import zlib

from .output import FileKind

_SEAL = "# Written by dlsq (checksum {:08x}). Once you edit it, only --force replaces it.\n"
_OLD_SEAL = re.compile(r"^# Written by dlsq \(checksum [0-9a-f]{8}\).*\n?", re.MULTILINE)


def sealed(text: str) -> bytes:
    """With a last line that holds the checksum of the rest."""
    body = (_OLD_SEAL.sub("", text).rstrip() + "\n").encode()
    return body + _SEAL.format(zlib.crc32(body)).encode()


def _is_as_written(content: bytes) -> bool:
    return content == sealed(content.decode(errors="replace"))


SCENARIO = FileKind("a scenario", _is_as_written)
