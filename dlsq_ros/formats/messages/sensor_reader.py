"""A sensor's messages to samples. Live topics, bags and reports all come through here."""

import math
from collections.abc import Sequence
from typing import Any

from dlsq_ros.estimation.core.samples import Sample
from dlsq_ros.estimation.core.text import listed
from dlsq_ros.estimation.sensing.intake import ABSENT
from dlsq_ros.estimation.timing.headers import StampPicker

from .fields import FieldPath, Missing, NotNamed
from .selector import Selector
from .validity import disowned

#: For how many messages a topic stays in doubt after its source has changed.
_MIXED_FOR = 200


class SensorReader:
    """`where` gives the text that fields must have in a message of this sensor."""

    def __init__(self, fields: Sequence[str], where: Sequence[tuple[str, str]] = ()) -> None:
        self._paths = [FieldPath(field) for field in fields]
        self._selector = Selector(where)
        self.picker = StampPicker()
        #: Why the last message was passed over; empty if it was not.
        self.passed_over = ""
        self._first_names: list[str] | None = None
        self._frames: dict[str, str] | None = None
        self._doubt = ""
        self._doubt_left = 0

    def read(self, message: Any, fallback: float) -> Sample | None:
        """None for another sensor's message. Raises `InputError` for a field its type lacks.

        `fallback` is the time of sending or of arrival.
        """
        if unmet := self._selector.unmet_by(message):
            self.passed_over = unmet
            return None
        values, causes, names = zip(*(_read(path, message) for path in self._paths), strict=True)
        if all(cause == ABSENT for cause in causes):
            self.passed_over = f"no message names {self._paths[0].text}"
            return None
        self.passed_over = ""
        doubt = self._mixed(message, list(names), by_name=ABSENT in causes)
        stamp = self.picker.pick(message, fallback, () if doubt else values)
        if stamp is None:
            return Sample(fallback, values, ["no stamp" for _ in values], doubt)
        return Sample(stamp, values, causes if any(causes) else (), doubt)

    def check(self, blank: Any) -> None:
        """Raises `InputError` unless the type of the message `blank` has every field."""
        self._selector.check(blank)
        for path in self._paths:
            _read(path, blank)

    def _mixed(self, message: Any, names: list[str], by_name: bool) -> str:
        """Detects several sensors on one topic, by their names or frames, and says what to do."""
        frames = {
            "header.frame_id": getattr(getattr(message, "header", None), "frame_id", ""),
            "child_frame_id": getattr(message, "child_frame_id", ""),
        }
        self._first_names = self._first_names or names
        earlier = self._frames or frames
        self._frames = frames
        self._doubt_left -= 1
        for path, first, name in zip(self._paths, self._first_names, names, strict=True):
            if name != first:
                mended = f"{path.text.partition('[')[0]}[{first or name}]"
                both = listed(one for one in (first, name) if one)
                self._doubt = f"{path.text} is not always the same item ({both}): write {mended}"
                self._doubt_left = _MIXED_FOR
                return self._doubt
        for key, frame in frames.items():
            if frame != earlier[key] and not by_name:
                if self._doubt_left <= 0:
                    self._doubt = (
                        f"the topic mixes {earlier[key]!r} and {frame!r}: "
                        f"pick one with `where: {{{key}: ...}}`"
                    )
                self._doubt_left = _MIXED_FOR
        return self._doubt if self._doubt_left > 0 else ""


def _read(path: FieldPath, message: Any) -> tuple[float, str, str]:
    """The value, why it is of no use, and what the message calls it."""
    try:
        trail = path.walk(message)
    except NotNamed:
        return math.nan, ABSENT, ""
    except Missing:
        return math.nan, "", ""
    value = path.number(trail[-1])
    return value, disowned(trail, path.steps, value), path.name_at_index(trail)
