"""One storage file of a bag, read as far as it goes.

The `rosbags` reader is not used for this: it refuses a bag that was cut short, and silently skips
topics whose metadata disagrees with the storage.
"""

import shutil
import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from dlsq_ros.estimation.core.errors import InputError

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"

#: Topic, nanoseconds, serialised message.
Message = tuple[str, int, bytes]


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

    def messages(self, topics: Collection[str]) -> Iterator[Message]: ...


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

    def messages(self, topics: Collection[str]) -> Iterator[Message]:
        ids = ",".join(str(int(key)) for key, name in self._names.items() if name in topics)
        query = f"SELECT topic_id, timestamp, data FROM messages WHERE topic_id IN ({ids})"
        with closing(self._connect()) as database:
            try:
                for key, time, raw in database.execute(query + " ORDER BY id"):
                    yield self._names[key], time, raw
            except sqlite3.Error as error:
                self.damage = str(error)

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
            try:
                for (key,) in database.execute("SELECT topic_id FROM messages"):
                    if key in names:
                        topics[names[key]].count += 1
            except sqlite3.DatabaseError as error:
                self.damage = str(error)
        return names, topics


class _Mcap:
    def __init__(self, path: Path) -> None:
        from mcap import records

        self.damage = ""
        self.topics: dict[str, Topic] = {}
        self._path = path
        self._names: dict[int, str] = {}
        schemas: dict[int, Any] = {}
        for record in self._records():
            if isinstance(record, records.Message) and record.channel_id in self._names:
                self.topics[self._names[record.channel_id]].count += 1
            elif isinstance(record, records.Schema):
                schemas[record.id] = record
            elif isinstance(record, records.Channel) and record.schema_id in schemas:
                schema, self._names[record.id] = schemas[record.schema_id], record.topic
                definition = schema.data.decode(errors="replace")
                topic = Topic(schema.name, record.message_encoding, definition, schema.encoding)
                self.topics.setdefault(record.topic, topic)

    def messages(self, topics: Collection[str]) -> Iterator[Message]:
        from mcap.records import Message as Record

        for record in self._records():
            if isinstance(record, Record) and self._names.get(record.channel_id) in topics:
                yield self._names[record.channel_id], record.log_time, record.data

    def _records(self) -> Iterator[Any]:
        from mcap.stream_reader import StreamReader

        with self._path.open("rb") as stream:
            try:
                yield from StreamReader(stream, validate_crcs=True).records
            except Exception as error:  # damage surfaces from struct, zstd, lz4 and mcap alike
                self.damage = str(error) or "it ends early"
