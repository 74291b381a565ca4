"""Writes a standard rosbag2 that stays readable if the writer is killed."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from dlsq_ros.estimation.core.errors import DlsqError, InputError

from .bag_types import register_installed
from .extras import require


def check_new_bag(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(f"{path} already exists, and a recording never overwrites; pick another")
    if set(str(path)) & set("?#%"):  # they would end or escape sqlite's file: address
        raise InputError(f"{path}: a bag's path cannot contain ?, # or %")
    parent = next(folder for folder in path.absolute().parents if folder.exists())
    if not (parent.is_dir() and os.access(parent, os.W_OK)):
        raise InputError(f"{path}: cannot be made, as {parent} is not a writable folder")


class BagWriter:
    """sqlite3 storage, since everything up to the last `commit` survives a crash.

    A `live` bag holds the installed definition of each type, as that is what was sent.
    """

    def __init__(self, path: Path, live: bool = False) -> None:
        require("recording", "rosbags")
        from rosbags.rosbag2 import Writer
        from rosbags.typesys import Stores, get_typestore

        check_new_bag(path)
        self._path = path
        self._store = get_typestore(Stores.EMPTY if live else Stores.LATEST)
        self._writer: Any = Writer(path, version=8)  # what Jazzy writes and later distros read
        self._connections: dict[str, Any] = {}
        self._failed = False
        with self._guarded():
            self._writer.open()
            self._number_the_file()

    @property
    def types(self) -> dict[str, Any]:
        """Message classes by type name, for `serialise`."""
        return self._store.types

    def add_topic(self, topic: str, type_name: str, latched: bool = False) -> None:
        register_installed(self._store, type_name)
        with self._guarded():
            self._connections[topic] = self._writer.add_connection(
                topic, type_name, typestore=self._store, offered_qos_profiles=[_qos(latched)]
            )

    def serialise(self, message: Any) -> bytes:
        return bytes(self._store.serialize_cdr(message, message.__msgtype__))

    def write(self, topic: str, nanoseconds: int, raw: bytes) -> None:
        with self._guarded():
            self._writer.write(self._connections[topic], nanoseconds, raw)

    def commit(self) -> None:
        with self._guarded():
            self._writer.storage.conn.commit()

    def close(self) -> None:
        if not self._failed:
            with self._guarded():
                self._writer.close()

    def _number_the_file(self) -> None:
        """`ros2 bag reindex` can repair a bag only if its file is called NAME_0.db3."""
        storage = self._writer.storage
        storage.conn.commit()
        storage.conn.close()
        storage.path = storage.path.rename(self._path / f"{self._path.name}_0.db3")
        storage.conn = sqlite3.connect(storage.path)
        storage.cursor = storage.conn.cursor()

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except (OSError, sqlite3.Error) as error:
            self._failed = True
            with suppress(sqlite3.Error, AttributeError):
                self._writer.storage.conn.close()
            raise DlsqError(
                f"recording to {self._path} stopped: {error}. Is the disk full? "
                "What was written before is still readable"
            ) from None


def _qos(latched: bool) -> Any:
    """What `ros2 bag play` will offer."""
    from rosbags import interfaces

    unset = interfaces.QosTime(0, 0)
    durability = interfaces.QosDurability
    return interfaces.Qos(
        history=interfaces.QosHistory.KEEP_LAST,
        depth=10,
        reliability=interfaces.QosReliability.RELIABLE,
        durability=durability.TRANSIENT_LOCAL if latched else durability.VOLATILE,
        deadline=unset,
        lifespan=unset,
        liveliness=interfaces.QosLiveliness.AUTOMATIC,
        liveliness_lease_duration=unset,
        avoid_ros_namespace_conventions=False,
    )
