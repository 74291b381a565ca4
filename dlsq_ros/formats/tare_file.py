"""Keeps an agent's tare across restarts."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from dlsq_ros.estimation.agent.tares import Tare, Tares
from dlsq_ros.estimation.core.arrays import LARGEST
from dlsq_ros.estimation.core.errors import DlsqError
from dlsq_ros.estimation.core.wire import digest

#: The first holds only the agent's own offsets. The second adds the whole network's record, and
#: the third the owner. An older file is taken over by the first owner that reads it.
_FORMATS = ("dlsq_ros tare 1", "dlsq_ros tare 2", "dlsq_ros tare 3")
_MOST_BYTES = 1 << 20
_DAMAGE = (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError)


def default_state_dir() -> Path:
    return Path(os.environ.get("ROS_HOME") or "~/.ros").expanduser() / "dlsq_ros"


class TareFile:
    """`sensor` is plain data that describes the sensor and its calibration.

    It is part of the file's name, so a tare never outlives the calibration it was taken under.
    Where rigs differ in `owner` alone, that is added to the name, and each keeps its own tare.
    """

    def __init__(self, folder: Path, node: str, sensor: object, rows: int, owner: float) -> None:
        self._identity = {"node": node, "sensor": json.loads(json.dumps(sensor))}
        self._rows = rows
        self._owner = owner
        first = folder / node.strip("/") / f"tare_{int(digest(json.dumps(sensor))):012x}.json"
        own = first.with_stem(f"{first.stem}_{int(owner):012x}")
        is_taken = _glance(first).get("owner", owner) != owner
        self.path = own if is_taken or os.path.lexists(own) else first

    def read(self, key: float) -> Tares | None:
        """None if there is no file. Raises `DlsqError` if it is damaged, or not this agent's.

        `key` is this agent's in the record.
        """
        try:
            kept = _loaded(self.path)
            offsets = tuple(float(one) for one in kept["tare"])
            if not self._is_ours(kept):
                raise self._error("belongs to another agent, sensor or version")
            tares = Tares({key: Tare(1.0, offsets)})
            if kept["format"] != _FORMATS[0]:
                tares = Tares.unpacked([float(one) for one in kept["network"]])
        except FileNotFoundError:
            return None
        except OSError as error:
            raise self._error(f"cannot be read: {error.strerror}") from None
        except _DAMAGE:
            raise self._error("is damaged") from None
        if len(offsets) != self._rows or not all(abs(one) < LARGEST for one in offsets):
            raise self._error("is damaged")
        return tares if "owner" in kept else tares.claimed(key, self._owner)

    def write(self, key: float, tares: Tares) -> None:
        """Whoever reads it, even after a crash, finds the old file or the new one, whole."""
        self.read(key)  # one that is not ours is not overwritten
        kept = {"format": _FORMATS[-1], **self._identity, "owner": self._owner}
        # A suspended tare is stored as it was taken, so that it applies again to its own rig.
        kept["network"] = tares.suspending(()).packed
        kept["tare"] = tares.offsets_of(key, self._rows)
        draft = self.path.with_suffix(f".{os.getpid()}.draft")
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with draft.open("w", encoding="utf-8") as stream:
                json.dump(kept, stream)
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(self.path)
        except OSError as error:
            raise DlsqError(f"cannot write {self.path}: {error.strerror}") from None

    def is_of_an_older_format(self) -> bool:
        return _glance(self.path).get("format") in _FORMATS[:-1]

    def of_other_rigs(self) -> list[Path]:
        """The tares that an agent of this name took with other rows, sources or calibrations."""
        others = sorted(set(self.path.parent.glob("tare_*.json")) - {self.path})
        return [path for path in others if _holds_offsets(path)]

    def _is_ours(self, kept: dict[str, Any]) -> bool:
        is_same_agent = all(kept.get(name) == value for name, value in self._identity.items())
        is_same_owner = kept.get("owner", self._owner) == self._owner
        return kept["format"] in _FORMATS and is_same_agent and is_same_owner

    def _error(self, cause: str) -> DlsqError:
        return DlsqError(f"the tare file {self.path} {cause}, and is left as it is; move it away")


def _loaded(path: Path) -> Any:
    with path.open("rb") as stream:
        return json.loads(stream.read(_MOST_BYTES))


def _glance(path: Path) -> dict[str, Any]:
    """Empty for a file that cannot be read."""
    with suppress(OSError, *_DAMAGE):
        return dict(_loaded(path))
    return {}


def _holds_offsets(path: Path) -> bool:
    offsets = _glance(path).get("tare")
    return isinstance(offsets, list) and any(offsets)
