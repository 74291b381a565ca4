"""A sensor's messages to samples. Live topics, bags and reports all come through here."""

import math
from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Any

from dlsq_ros.estimation.core.samples import Sample
from dlsq_ros.estimation.core.text import listed
from dlsq_ros.estimation.sensing.intake import ABSENT
from dlsq_ros.estimation.timing.headers import StampPicker

from .fields import FieldPath, Missing, NotNamed
from .selector import Selector
from .validity import can_disown, disowned

#: For how many messages a topic stays in doubt after its source has changed.
_MIXED_FOR = 200
_FRAME_FIELDS = ("header.frame_id", "child_frame_id")


class SensorReader:
    """`where` gives the text that fields must have in a message of this sensor."""

    def __init__(self, fields: Sequence[str], where: Sequence[tuple[str, str]] = ()) -> None:
        self._paths = [FieldPath(field) for field in fields]
        self._selector = Selector(where)
        self.picker = StampPicker()
        #: Why the last message was passed over; empty if it was not.
        self.passed_over = ""
        self._is_type_known = False
        self._get_plain: Callable[[Any], Any] | None = None
        self._first_names: Sequence[str] = ()
        self._frames: tuple[str, ...] = ()
        self._doubt = ""
        self._doubt_left = 0

    def read(self, message: Any, fallback: float) -> Sample | None:
        """None for another sensor's message. Raises `InputError` for a field its type lacks.

        `fallback` is the time of sending or of arrival.
        """
        if unmet := self._selector.unmet_by(message):
            self.passed_over = unmet
            return None
        if self._get_plain:
            values = tuple(map(float, self._get_plain(message)[1:]))
            causes: Sequence[str] = ()
            doubt = self._mixed_frames(message)
        else:
            values, causes, names = zip(*(_read(one, message) for one in self._paths), strict=True)
            if all(cause == ABSENT for cause in causes):
                self.passed_over = f"no message names {self._paths[0].text}"
                return None
            doubt = self._mixed_names(names) or self._mixed_frames(message, ABSENT in causes)
            self._learn_the_type(message)
        self.passed_over = ""
        stamp = self.picker.pick(message, fallback, () if doubt else values)
        if stamp is None:
            return Sample(fallback, values, ["no stamp" for _ in values], doubt)
        return Sample(stamp, values, causes if any(causes) else (), doubt)

    def check(self, blank: Any) -> None:
        """Raises `InputError` unless the type of the message `blank` has every field."""
        self._selector.check(blank)
        for path in self._paths:
            _read(path, blank)

    def _learn_the_type(self, message: Any) -> None:
        if self._is_type_known:
            return
        self._is_type_known = True
        if all(_is_plain(path, message) for path in self._paths):
            # The first item only makes the result a tuple, however few the fields.
            self._get_plain = attrgetter("__class__", *(one.text for one in self._paths))

    def _mixed_names(self, names: Sequence[str]) -> str:
        """Detects several sensors at one index of a topic's array, and says what to do."""
        self._first_names = self._first_names or names
        for path, first, name in zip(self._paths, self._first_names, names, strict=True):
            if name != first:
                mended = f"{path.text.partition('[')[0]}[{first or name}]"
                both = listed(one for one in (first, name) if one)
                self._doubt = f"{path.text} is not always the same item ({both}): write {mended}"
                self._doubt_left = _MIXED_FOR
                return self._doubt
        return ""

    def _mixed_frames(self, message: Any, by_name: bool = False) -> str:
        """The same by their frames. A doubt of either kind lasts for some messages."""
        frames = (
            getattr(getattr(message, "header", None), "frame_id", ""),
            getattr(message, "child_frame_id", ""),
        )
        earlier = self._frames or frames
        self._frames = frames
        self._doubt_left -= 1
        if frames != earlier and not by_name:
            at = int(frames[0] == earlier[0])
            if self._doubt_left <= 0:
                self._doubt = (
                    f"the topic mixes {earlier[at]!r} and {frames[at]!r}: "
                    f"pick one with `where: {{{_FRAME_FIELDS[at]}: ...}}`"
                )
            self._doubt_left = _MIXED_FOR
        return self._doubt if self._doubt_left > 0 else ""


def _is_plain(path: FieldPath, message: Any) -> bool:
    """Whether every message of this type has a valid number there, which needs no checks."""
    if "[" in path.text:
        return False
    trail = path.walk(message)
    return isinstance(trail[-1], int | float) and not can_disown(trail, path.steps)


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
