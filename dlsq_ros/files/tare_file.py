"""Keeps an agent's tare across restarts."""

import json
import math
import os
from collections.abc import Sequence
from pathlib import Path

from ..core.errors import DlsqError
from ..core.wire import digest

_FORMAT = "dlsq_ros tare 1"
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

    def read(self) -> list[float] | None:
        """None if there is no file. Raises `DlsqError` if it is damaged, or not this agent's."""
        try:
            with self.path.open("rb") as stream:
                kept = json.loads(stream.read(_MOST_BYTES))
            tares = [float(one) for one in kept.pop("tare")]
        except FileNotFoundError:
            return None
        except OSError as error:
            raise self._error(f"cannot be read: {error.strerror}") from None
        except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
            raise self._error("is damaged") from None
        if kept != self._identity:
            raise self._error("belongs to another agent, sensor or version")
        if len(tares) != self._rows or not all(map(math.isfinite, tares)):
            raise self._error("is damaged")
        return tares

    def write(self, tares: Sequence[float]) -> None:
        """Whoever reads it, even after a crash, finds the old file or the new one, whole."""
        self.read()  # one that is not ours is not overwritten
        draft = self.path.with_suffix(f".{os.getpid()}.draft")
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with draft.open("w", encoding="utf-8") as stream:
                json.dump({**self._identity, "tare": list(tares)}, stream)
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(self.path)
        except OSError as error:
            raise DlsqError(f"cannot write {self.path}: {error.strerror}") from None

    def _error(self, cause: str) -> DlsqError:
        return DlsqError(f"the tare file {self.path} {cause}, and is left as it is; move it away")
