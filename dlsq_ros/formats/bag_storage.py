"""One storage file of a bag, read as far as it goes.

The `rosbags` reader is not used for this: it refuses a bag that was cut short, and silently skips
topics whose metadata disagrees with the storage.
"""

import shutil
import sqlite3
from array import array
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import closing
from dataclasses import dataclass
from operator import itemgetter
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.estimation.timing.rows import was_set_back

from . import mcap_records

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"

#: Topic, nanoseconds of recording, serialised message, and nanoseconds of sending or else 0.
Stored = tuple[str, int, bytes, int]


@dataclass
class Topic:
    type: str
    serialisation: str
    #: The type's definition and its language, if the bag holds it.
    definition: str = ""
    encoding: str = ""
    count: int = 0
    #: Of the recorder, where the bag tells it.
    distro: str = ""


class Storage(Protocol):
    topics: dict[str, Topic]
    #: Why the file could not be read to its end; empty if it could.
    damage: str
    #: Nanoseconds of recording of its first and its last message; empty if it has none.
    span: tuple[int, ...]

    def messages(self, topics: Collection[str]) -> Iterator[Stored]:
        """In the order of their times, as rosbag2 plays them."""


def open_storage(path: Path, scratch: Path) -> Storage:
    """Never writes beside `path`: whatever must be unpacked or repaired is copied to `scratch`."""
    with path.open("rb") as stream:
        start = stream.read(16)
    if start.startswith(ZSTD_MAGIC) and path.parent != scratch:
        return open_storage(_unpacked(path, scratch), scratch)
    if start.startswith(b"SQLite format 3"):
        return _Sqlite(path, scratch)
    if start.startswith(b"\x89MCAP"):
        return _Mcap(path)
    if start.startswith(b"#ROSBAG V"):
        raise InputError(f"{path}: a ROS 1 bag; convert it with rosbags-convert")
    raise InputError(f"{path}: {'not a rosbag2 file (sqlite3 or MCAP)' if start else 'empty'}")


def _unpacked(path: Path, scratch: Path) -> Path:
    import zstandard

    target = scratch / path.stem
    try:
        with path.open("rb") as packed, target.open("wb") as unpacked:
            zstandard.ZstdDecompressor().copy_stream(packed, unpacked)
    except zstandard.ZstdError as error:
        raise InputError(f"{path}: cannot be unpacked: {error}") from None
    return target


class _Sqlite:
    def __init__(self, path: Path, scratch: Path) -> None:
        self.damage = ""
        self._uri = f"{path.resolve().as_uri()}?immutable=1"
        journals = [Path(f"{path}-{kind}") for kind in ("journal", "wal")]
        if left_open := [one for one in journals if one.exists() and one.stat().st_size]:
            for file in (path, *left_open):
                shutil.copyfile(file, scratch / file.name)
            self._uri = (scratch / path.name).as_uri()
        try:
            self._names, self.topics = self._read_topics()
        except sqlite3.Error as error:
            raise InputError(f"{path}: not a readable rosbag2 database: {error}") from None
        times = self._times_by_topic()
        self.span = _span_of(times.values())
        for name, own in times.items():
            self.topics[name].count = len(own)
        self._order = "timestamp, id" if self._must_be_sorted(times.values()) else "id"

    def messages(self, topics: Collection[str]) -> Iterator[Stored]:
        ids = ",".join(str(int(key)) for key, name in self._names.items() if name in topics)
        query = f"SELECT topic_id, timestamp, data FROM messages WHERE topic_id IN ({ids})"
        with closing(self._connect()) as database:
            try:
                for key, time, raw in database.execute(f"{query} ORDER BY {self._order}"):
                    yield self._names[key], time, raw, 0
            except sqlite3.Error as error:
                self.damage = str(error)

    def _times_by_topic(self) -> dict[str, "array[int]"]:
        times: dict[str, array[int]] = defaultdict(lambda: array("q"))
        query = "SELECT topic_id, timestamp FROM messages ORDER BY id"
        with closing(self._connect()) as database:
            try:
                for key, time in database.execute(query):
                    if key in self._names:
                        times[self._names[key]].append(time)
            except (sqlite3.DatabaseError, TypeError) as error:
                self.damage = str(error)
        return times

    def _must_be_sorted(self, times: Collection["array[int]"]) -> bool:
        """Rows are numbered as they arrived, which is the truer order if the clock was set back.

        A damaged file can be read only from its start.
        """
        seconds = [np.array(own) / 1e9 for own in times]
        if self.damage or not any((np.diff(own) < 0).any() for own in seconds):
            return False
        return not any(map(was_set_back, seconds))

    def _connect(self) -> sqlite3.Connection:
        database = sqlite3.connect(self._uri, uri=True)
        database.execute("PRAGMA writable_schema = ON")  # lets a truncated file open
        return database

    def _read_topics(self) -> tuple[dict[int, str], dict[str, Topic]]:
        with closing(self._connect()) as database:
            definitions = {}
            if database.execute("PRAGMA table_info(message_definitions)").fetchone():
                query = "SELECT topic_type, encoded_message_definition, encoding"
                rows = database.execute(query + " FROM message_definitions")
                definitions = {row[0]: row[1:] for row in rows}
            names = {}
            topics = {}
            distro = ""
            if database.execute("PRAGMA table_info(schema)").fetchone():
                (distro,) = database.execute("SELECT ros_distro FROM schema").fetchone() or ("",)
            query = "SELECT id, name, type, serialization_format FROM topics"
            for key, name, kind, serialisation in database.execute(query):
                names[key] = name
                topics[name] = Topic(kind, serialisation, *definitions.get(kind, ()))
                topics[name].distro = str(distro)
        return names, topics


class _Mcap:
    def __init__(self, path: Path) -> None:
        self.damage = ""
        self.topics: dict[str, Topic] = {}
        self._path = path
        self._names: dict[int, str] = {}
        self._schemas: dict[int, Any] = {}
        times = array("Q")
        for name, time, _, _ in self._in_file_order(self._names):
            self.topics[name].count += 1
            times.append(time)
        self.span = _span_of([times])
        self._is_in_order = bool((np.array(times[1:]) >= np.array(times[:-1])).all())

    def messages(self, topics: Collection[str]) -> Iterator[Stored]:
        chosen = self._in_file_order(
            {key: one for key, one in self._names.items() if one in topics}
        )
        return chosen if self._is_in_order else iter(sorted(chosen, key=itemgetter(1)))

    def _in_file_order(self, channels: dict[int, str]) -> Iterator[Stored]:
        """The messages of those `channels`, which have their topics' names by their ids."""
        try:
            for records in mcap_records.runs_of_records(self._path):
                yield from mcap_records.messages_in(records, channels, self._learn)
        except Exception as error:  # damage surfaces from struct, zstd, lz4 and mcap alike
            self.damage = str(error) or "it ends early"

    def _learn(self, record: Any) -> None:
        """Of a schema or a channel."""
        if not hasattr(record, "topic"):
            self._schemas[record.id] = record
        elif schema := self._schemas.get(record.schema_id):
            self._names[record.id] = record.topic
            definition = schema.data.decode(errors="replace")
            topic = Topic(schema.name, record.message_encoding, definition, schema.encoding)
            self.topics.setdefault(record.topic, topic)


def _span_of(times: Collection["array[int]"]) -> tuple[int, ...]:
    ends = [end for own in times if own for end in (min(own), max(own))]
    return (min(ends), max(ends)) if ends else ()
