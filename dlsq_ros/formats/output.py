"""Writes a command's files without destroying any.

`check_outputs` refuses before the work begins, and `replacing` swaps a finished file in.
"""

import os
import secrets
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import BinaryIO

from dlsq_ros.estimation.core.errors import DlsqError, InputError

#: A file in a bag's folder whose name ends like this is a part of it.
BAG_ENDINGS = (".db3", ".mcap", ".zstd", ".db3-wal", ".db3-shm", ".db3-journal")
#: As much of a file as is read to tell whether dlsq wrote it. No scenario is longer.
_RECOGNISED_BYTES = 4 << 20
#: Names for a stream that is already open, whatever it leads to.
_OPEN_STREAMS = ("/dev/stdout", "/dev/stderr", "/dev/fd/")


@dataclass(frozen=True)
class FileKind:
    """A kind of file that dlsq writes."""

    #: With its article, like "a trace".
    noun: str
    #: Whether a file that begins with these bytes is one.
    recognises: Callable[[bytes], bool]


def check_outputs(
    outputs: Iterable[tuple[Path | None, FileKind]], inputs: Iterable[Path], force: bool = False
) -> None:
    """Raises `InputError` if writing `outputs` would destroy anything but an earlier output.

    With `force` it may replace any file that is not among the `inputs`.
    """
    files = [(path, kind) for path, kind in outputs if path and not is_stream(path)]
    for (one, _), (other, _) in combinations(files, 2):
        if is_same_file(one, other):
            raise InputError(f"{other} is named for two outputs; give each a file of its own")
    read = list(inputs)
    for path, kind in files:
        _check_not_an_input(path, read)
        _check_writable(path)
        if not (force or _is_replaceable(path, kind)):
            raise InputError(
                f"{path} exists, and is not {kind.noun} as dlsq wrote it. "
                "Choose another name, or replace it with --force"
            )


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A stream whose bytes become the file `path` once the block has ended without an error."""
    if is_stream(path):
        with path.open("ab") as stream:
            yield stream
        return
    target = _real(path)
    draft = target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.draft")
    try:
        with draft.open("xb") as stream:
            with suppress(OSError):  # there may be no old file, or no modes on this disk
                shutil.copymode(target, draft)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
    except BrokenPipeError:  # of standard output, and not of this file
        raise
    except OSError as error:
        raise DlsqError(f"cannot write {path}: {error.strerror}. It is left as it was") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_file(path: Path, content: bytes) -> None:
    with replacing(path) as stream:
        stream.write(content)


def is_stream(path: Path) -> bool:
    """A pipe or a terminal keeps nothing that could be destroyed."""
    return path.is_char_device() or path.is_fifo() or str(path).startswith(_OPEN_STREAMS)


def is_same_file(one: Path, other: Path) -> bool:
    """By any path, symbolic link or hard link, and also before either exists."""
    try:
        return one.samefile(other)
    except OSError:
        return _real(one) == _real(other)


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))  # `resolve` raises at a loop of links


def _check_not_an_input(path: Path, inputs: list[Path]) -> None:
    is_like_a_part = _real(path).name.endswith(BAG_ENDINGS) and not path.exists()
    for one in inputs:
        if is_like_a_part and is_same_file(_real(path).parent, one):
            raise InputError(
                f"{path} would be taken for a part of the bag {one}. Choose another name"
            )
        if is_same_file(path, one):
            other_name = "" if path == one else f" as {one}"
            raise InputError(
                f"{path} is in use by this command{other_name}, and would be overwritten. "
                "Choose another name"
            )


def _check_writable(path: Path) -> None:
    folder = _real(path).parent
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is {'a folder' if path.is_dir() else 'not a regular file'}")
    if not folder.is_dir():
        raise InputError(f"{path} is in a folder that does not exist")
    if not os.access(folder, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise InputError(f"{path} cannot be written: it or its folder is read-only")


def _is_replaceable(path: Path, kind: FileKind) -> bool:
    if not path.exists():
        return True
    with path.open("rb") as stream:
        start = stream.read(_RECOGNISED_BYTES)
    return not start or kind.recognises(start)
