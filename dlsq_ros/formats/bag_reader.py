"""A rosbag2, as a folder or a single file, with an account of whatever is missing from it."""

import os
import tempfile
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from dlsq_ros.estimation.core.errors import InputError

from .bag_storage import ZSTD_MAGIC, Stored, Topic, open_storage
from .bag_types import stores_for
from .extras import BAG_LIBRARIES, require
from .msg_files import Definitions, read_definitions
from .output import BAG_ENDINGS
from .text import read_text

_SUFFIXES = (".db3", ".mcap", ".zstd")
_METADATA = "metadata.yaml"
_MOST_METADATA_BYTES = 16 << 20

#: Topic, nanoseconds of recording, serialised message.
Message = tuple[str, int, bytes]


def is_bag(path: Path) -> bool:
    return path.is_dir() or path.suffix in (*_SUFFIXES, ".bag") or path.name == _METADATA


def files_of_bag(path: Path) -> list[Path]:
    """All that belong to the bag that `path` names or is a part of, also through a link."""
    folder = path if path.is_dir() else Path(os.path.realpath(path)).parent
    beside = folder.iterdir() if folder.is_dir() else ()
    parts = [file for file in beside if file.name.endswith(BAG_ENDINGS)]
    return [path, folder / _METADATA, *parts]


@contextmanager
def open_bag(path: Path, msgs: Sequence[Path] = ()) -> Iterator["Bag"]:
    """`msgs` are folders of .msg files, for types that the bag does not define."""
    require("reading a bag", *BAG_LIBRARIES)
    if not path.exists():
        raise InputError(f"{path}: no such bag")
    definitions = read_definitions(msgs)
    with tempfile.TemporaryDirectory(prefix="dlsq_") as scratch:
        yield Bag(path.parent if path.name == _METADATA else path, Path(scratch), definitions)


class Bag:
    def __init__(self, path: Path, scratch: Path, definitions: Definitions) -> None:
        self.path = path
        self._definitions = definitions
        self.files = _storage_files(path)
        self._storages = [open_storage(file, scratch) for file in self.files]
        self.topics: dict[str, Topic] = {}
        for storage in self._storages:
            for name, topic in storage.topics.items():
                self.topics.setdefault(name, replace(topic, count=0)).count += topic.count
        times = [time / 1e9 for storage in self._storages for time in storage.span] or [0.0]
        #: Seconds, by the recorder's clock, of the first and the last message on any topic.
        self.start = min(times)
        self.end = max(times)
        self._stores: dict[str, list[Any]] = {}
        self._undecodable: Counter[str] = Counter()
        self._shortfalls = self._against_metadata()

    def notes(self) -> list[str]:
        """What the reader should be told about the part read so far."""
        notes = list(self._shortfalls)
        for file, storage in zip(self.files, self._storages, strict=True):
            if storage.damage:
                notes.append(f"{file.name} is damaged or was cut short: {storage.damage}")
        for topic, count in self._undecodable.items():
            notes.append(f"{count} messages on {topic} could not be decoded")
        return notes

    def find(self, name: str) -> str | None:
        """The recorded topic that `name` means; a relative one may be in any one namespace."""
        if (rooted := "/" + name.lstrip("/")) in self.topics:
            return rooted
        found = [topic for topic in self.topics if f"/{topic}".endswith(f"/{name}")]
        return found[0] if len(found) == 1 else None

    def complaint(self, cause: str) -> InputError:
        """An error that lists the topics there are."""
        listing = ", ".join(
            f"{name} ({topic.type}, {topic.count} messages)" for name, topic in self.topics.items()
        )
        notes = "".join(f" Note: {note}." for note in self.notes())
        return InputError(f"{self.path}: {cause}. Its topics: {listing or 'none'}.{notes}")

    def messages(self, topics: Collection[str]) -> Iterator[Message]:
        return (stored[:3] for stored in self.stored(topics))

    def stored(self, topics: Collection[str]) -> Iterator[Stored]:
        """As `messages`, with the time of sending where the bag keeps it."""
        import zstandard

        unpacker = zstandard.ZstdDecompressor()
        for storage in self._storages:
            for stored in storage.messages(topics):
                topic, time, raw, sent = stored
                if not raw.startswith(ZSTD_MAGIC):
                    yield stored
                    continue
                try:
                    yield topic, time, unpacker.decompress(raw), sent
                except zstandard.ZstdError:
                    self.skip(topic)

    def decode(self, topic: str, raw: bytes) -> Any:
        """The message as an object; None, and counted, if its bytes do not fit its type."""
        if topic not in self._stores:
            self._stores[topic] = self._stores_for(topic)
        for store in self._stores[topic]:
            try:
                return store.deserialize_cdr(raw, self.topics[topic].type)
            except Exception:  # the generated decoders raise whatever the bad bytes lead to
                continue
        self.skip(topic)
        return None

    def skip(self, topic: str) -> None:
        """Count a message that could not be understood."""
        self._undecodable[topic] += 1

    def _stores_for(self, name: str) -> list[Any]:
        topic = self.topics[name]
        if topic.serialisation != "cdr":
            raise InputError(f"{self.path}: {name} is serialised as {topic.serialisation}, not cdr")
        try:
            return stores_for(topic, self._definitions)
        except InputError as error:
            raise InputError(f"{self.path}: {name}: {error}") from None

    def _against_metadata(self) -> list[str]:
        folder = self.path if self.path.is_dir() else self.path.parent
        if not (folder / _METADATA).exists():
            if not self.path.is_dir():
                return []
            return [f"the bag was cut short: the recorder never wrote {_METADATA}"]
        try:
            metadata = yaml.safe_load(read_text(folder / _METADATA, _MOST_METADATA_BYTES))
            information = metadata["rosbag2_bagfile_information"]
            promised = int(information["message_count"])
            listed = {Path(name).name.split(".")[0] for name in information["relative_file_paths"]}
        except (InputError, yaml.YAMLError, KeyError, TypeError, ValueError, RecursionError):
            return [f"{_METADATA} is unreadable, so the bag may have been cut short"]
        found = sum(topic.count for topic in self.topics.values())
        if found < promised and (self.path.is_dir() or self.path.name.split(".")[0] in listed):
            return [f"{_METADATA} promises {promised} messages, but only {found} could be read"]
        return []


def _storage_files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = [file for file in path.iterdir() if file.suffix in _SUFFIXES and file.is_file()]
    # `ros2 bag play` leaves a decompressed copy beside a compressed file.
    files = [file for file in files if file.suffix != ".zstd" or file.with_suffix("") not in files]
    if not files:
        inner = next(path.glob(f"*/{_METADATA}"), None)
        hint = f"; did you mean {inner.parent}?" if inner else ""
        raise InputError(f"{path}: not a bag: it holds no .db3 or .mcap file{hint}")
    return sorted(files, key=lambda file: (len(file.name), file.name))  # part_9 before part_10
