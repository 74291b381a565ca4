"""The item log: a CSV file with a line for each item weighed."""

import math
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

from dlsq_ros.estimation.core.errors import DlsqError, InputError
from dlsq_ros.estimation.items.item import Item

from .csv_output import answer_headings, csv_line, has_answer_headings, number_cells
from .output import FileKind, is_stream, replacing, write_file

_FIRST_HEADINGS = ("item", "start", "end")
_LAST_HEADINGS = ("reason",)
#: The last lines of a log lie within so many bytes of its end.
_TAIL_BYTES = 1 << 16
_NUMBER_AND_END = re.compile(rb"\n(\d+),(?:[^,\n]*,(\d+\.?\d*),)?")

ITEM_LOG = FileKind(
    "an item log", lambda start: has_answer_headings(start, _FIRST_HEADINGS, _LAST_HEADINGS)
)


class ItemLog(ExitStack):
    """Each line is written as its item comes, so a killed process loses none.

    With `append`, lines are added to an existing log, and are numbered on from its last. Without,
    an existing file is replaced, but only once this one has been closed without an error.
    """

    def __init__(self, path: Path, unknowns: Sequence[str], append: bool = False) -> None:
        super().__init__()
        self._path = path
        self._size = len(unknowns)
        self._is_synced = append and not is_stream(path)
        self._numbered_from = 0
        #: When the last item that the log already had left.
        self.last_end = -math.inf
        with self._guarded():
            if not _has_content(path):
                self._stream: BinaryIO = self.enter_context(path.open("ab", buffering=0))
                self._write(_heading_line(unknowns))
            elif append:
                check_item_log(path, unknowns)
                self._stream = self.enter_context(path.open("a+b", buffering=0))
                self._resume()
            else:
                self._stream = self.enter_context(replacing(path))
                self._write(_heading_line(unknowns))

    def add(self, item: Item) -> None:
        """Raises `DlsqError` if the line cannot be written."""
        number = self._numbered_from + item.number
        times = round(item.start, 6), round(item.end, 6)
        estimate = number_cells(item.estimate, self._size)
        std_error = number_cells(item.std_error, self._size)
        reason = " ".join(item.reason.split())  # one item, one line
        with self._guarded():
            self._write(csv_line([number, *times, *estimate, *std_error, reason]))

    def _write(self, line: bytes) -> None:
        while line:  # a disk that is filling takes only a part, and refuses the rest
            line = line[self._stream.write(line) :]
        if self._is_synced:
            os.fsync(self._stream.fileno())

    def _resume(self) -> None:
        """Ends a line that a power cut left unfinished, and finds where the log stopped."""
        size = self._stream.seek(0, os.SEEK_END)
        self._stream.seek(max(0, size - _TAIL_BYTES))
        tail = self._stream.read()
        if not tail.endswith(b"\n"):
            self._write(b"\r\n")
        for number, end in _NUMBER_AND_END.findall(tail):
            self._numbered_from = max(self._numbered_from, int(number))
            self.last_end = float(end) if end else self.last_end

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except BrokenPipeError:
            raise
        except OSError as error:
            raise DlsqError(f"cannot write {self._path}: {error.strerror}") from None


def check_item_log(path: Path, unknowns: Sequence[str]) -> None:
    """Raises `InputError` unless items with these `unknowns` can be added to `path`."""
    if path.is_dir() or not path.absolute().parent.is_dir():
        cause = "is a folder" if path.is_dir() else "is in a folder that does not exist"
        raise InputError(f"{path} {cause}")
    if not _can_add_to(path, unknowns):
        raise InputError(
            f"{path} exists, and is not a log of items with these unknowns, so none can be added "
            "to it. Choose another name"
        )


def start_afresh_unless_a_log(path: Path, unknowns: Sequence[str]) -> None:
    """For --force: a file that no item can be added to gives way to an empty log."""
    if not _can_add_to(path, unknowns):
        write_file(path, _heading_line(unknowns))


def _can_add_to(path: Path, unknowns: Sequence[str]) -> bool:
    """A spreadsheet may have saved the log again, with a byte-order mark or other line ends."""
    if not _has_content(path):
        return True
    with path.open("rb") as stream:
        first = stream.readline(_TAIL_BYTES)
    return first.removeprefix(b"\xef\xbb\xbf").rstrip() == _heading_line(unknowns).rstrip()


def _has_content(path: Path) -> bool:
    return not is_stream(path) and path.is_file() and path.stat().st_size > 0


def _heading_line(unknowns: Sequence[str]) -> bytes:
    return csv_line([*_FIRST_HEADINGS, *answer_headings(unknowns), *_LAST_HEADINGS])
