"""Keeps an agent's tare across restarts."""

import json
import os
from pathlib import Path

from dlsq_ros.estimation.agent.tares import Tare, Tares
from dlsq_ros.estimation.core.arrays import LARGEST
from dlsq_ros.estimation.core.errors import DlsqError
from dlsq_ros.estimation.core.wire import digest

#: The first holds only the agent's own offsets. The second has the whole network's record too.
_FIRST_FORMAT = "dlsq_ros tare 1"
_FORMAT = "dlsq_ros tare 2"
_MOST_BYTES = 1 << 20


def default_state_dir() -> Path:
    return Path(os.environ.get("ROS_HOME") or "~/.ros").expanduser() / "dlsq_ros"


class TareFile:
    """`sensor` is plain data that describes the sensor and its calibration.

    It is part of the file's name, so a tare never outlives the calibration it was taken under.
    """

    def __init__(self, folder: Path, node: str, sensor: object, rows: int) -> None:
        self._identity = {"format": _FORMAT, "node": node, "sensor": json.loads(json.dumps(sensor))}
        self._rows = rows
        self.path = folder / node.strip("/") / f"tare_{int(digest(json.dumps(sensor))):012x}.json"

    def read(self, key: float) -> Tares | None:
        """None if there is no file. Raises `DlsqError` if it is damaged, or not this agent's.

        `key` is this agent's in the record.
        """
        try:
            with self.path.open("rb") as stream:
                kept = json.loads(stream.read(_MOST_BYTES))
            offsets = tuple(float(one) for one in kept.pop("tare"))
            is_first_format = kept["format"] == _FIRST_FORMAT
            tares = Tares({key: Tare(1.0, offsets)})
            if kept["format"] == _FORMAT:
                tares = Tares.unpacked([float(one) for one in kept.pop("network")])
        except FileNotFoundError:
            return None
        except OSError as error:
            raise self._error(f"cannot be read: {error.strerror}") from None
        except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
            raise self._error("is damaged") from None
        if kept | ({"format": _FORMAT} if is_first_format else {}) != self._identity:
            raise self._error("belongs to another agent, sensor or version")
        if len(offsets) != self._rows or not all(abs(one) < LARGEST for one in offsets):
            raise self._error("is damaged")
        return tares

    def write(self, key: float, tares: Tares) -> None:
        """Whoever reads it, even after a crash, finds the old file or the new one, whole."""
        self.read(key)  # one that is not ours is not overwritten
        kept = {"tare": tares.offsets_of(key, self._rows), "network": tares.packed}
        draft = self.path.with_suffix(f".{os.getpid()}.draft")
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with draft.open("w", encoding="utf-8") as stream:
                json.dump(self._identity | kept, stream)
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(self.path)
        except OSError as error:
            raise DlsqError(f"cannot write {self.path}: {error.strerror}") from None

    def _error(self, cause: str) -> DlsqError:
        return DlsqError(f"the tare file {self.path} {cause}, and is left as it is; move it away")
