"""Reads typed values from a document, and says where they are when they are wrong."""

import difflib
import math
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.estimation.core.options import option_fields

from . import limits
from .document import Item

_Options = TypeVar("_Options")

_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_TOPIC = re.compile(r"(~?/)?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)
_TYPE = re.compile(r"([a-z][a-z0-9_]*)/(?:msg/)?([A-Z][A-Za-z0-9]*)")
_YAML_DOT = re.compile(r"(?i)\.(?=inf|nan)")
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def nearest(word: str, known: Collection[str]) -> str:
    """A hint to follow a complaint about `word`."""
    if close := difflib.get_close_matches(word.lower(), list(known), n=1):
        return f"did you mean {close[0]!r}?"
    shown = list(known)[:20]
    more = ", ..." if len(known) > len(shown) else ""
    return f"known: {', '.join(shown) or 'none'}{more}"


def ros_name_fault(name: str) -> str:
    """Why `name` cannot name a node and begin a topic; empty if it can."""
    if _NAME.fullmatch(name) and "__" not in name and len(name) <= limits.NAME_LENGTH:
        return ""
    return (
        f"{name[: limits.NAME_LENGTH]!r} is not a valid ROS name: use up to {limits.NAME_LENGTH} "
        "letters, digits and single underscores, and no digit first"
    )


def _as_float(text: str) -> float | None:
    try:
        return float(text if text[-1:].isdigit() else _YAML_DOT.sub("", text))
    except ValueError:
        return None


class Entry:
    """An item of a document, with the keys that lead to it."""

    def __init__(self, item: Item, source: str, path: str = "") -> None:
        self.item = item
        self.source = source
        self._path = path

    def __bool__(self) -> bool:
        """False if the key is absent or left blank."""
        return self.item.value is not None

    @property
    def place(self) -> str:
        where = f"{self.source}:{self.item.line}" if self.item.line else self.source
        return f"{where}: {self._path}" if self._path else where

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Put this place on an error raised by code that knows of no places."""
        try:
            yield
        except InputError as error:
            raise self.error(str(error)) from None

    def __getitem__(self, key: str) -> "Entry":
        item = self._children().get(key) or Item(None, self.item.line)
        return Entry(item, self.source, f"{self._path}.{key}" if self._path else key)

    def names(self, known: Collection[str] | None = None) -> list[str]:
        """The keys of a mapping, which must all be `known` if that is given."""
        for key in self._children():
            if known is not None and key not in known:
                raise self[key].error(f"unknown key {key!r}; {nearest(key, known)}")
        return list(self._children())

    def only(self, keys: Collection[str]) -> "Entry":
        children = {key: item for key, item in self._children().items() if key in keys}
        return Entry(Item(children, self.item.line), self.source, self._path)

    def with_key(self, key: str, item: Item) -> "Entry":
        children = {**self._children(), key: item}
        return Entry(Item(children, self.item.line, self.item.size), self.source, self._path)

    def required(self, key: str) -> "Entry":
        if not (entry := self[key]):
            raise self.error(f"the key {key!r} is missing")
        return entry

    def mapping(self) -> "Entry":
        """Itself, or the mapping that is a list's only item: `ros2 param load` needs that form."""
        items = self.entries() if self.is_list() else []
        return items[0] if len(items) == 1 and items[0].is_mapping() else self

    def is_mapping(self) -> bool:
        return isinstance(self.item.value, dict)

    def is_list(self) -> bool:
        return isinstance(self.item.value, list)

    def is_number(self) -> bool:
        return isinstance(self.item.value, str) and _as_float(self.item.value) is not None

    def entries(self) -> list["Entry"]:
        """A list's items. A lone scalar is a list of one."""
        if isinstance(self.item.value, dict):
            raise self.error("expected a list")
        if not isinstance(self.item.value, list):
            return [self] if self else []
        numbered = enumerate(self.item.value)
        return [Entry(item, self.source, f"{self._path}[{at}]") for at, item in numbered]

    def text(self, default: str | None = None, wanted: str = "text") -> str:
        """Here and below, an entry that is absent gives the `default` if there is one."""
        if not self and default is not None:
            return default
        if not isinstance(self.item.value, str):
            found = "a list" if self.is_list() else "a mapping" if self else "nothing"
            raise self.error(f"expected {wanted}, found {found}")
        return self.item.value

    def texts(self) -> tuple[str, ...]:
        """Texts that all differ."""
        seen: dict[str, None] = {}
        for entry in self.entries():
            if entry.text() in seen:
                raise entry.error(f"{entry.text()!r} is listed twice")
            seen[entry.text()] = None
        return tuple(seen)

    def frame(self) -> str:
        return self.text().lstrip("/")

    def topic(self) -> str:
        topic = self.text()
        if not _TOPIC.fullmatch(topic) or "__" in topic or len(topic) > 2 * limits.NAME_LENGTH:
            raise self.error(f"{topic[:200]!r} is not a valid ROS topic name")
        return topic

    def message_type(self) -> str:
        if not (match := _TYPE.fullmatch(self.text())):
            raise self.error(f"{self.text()!r} is not a message type like sensor_msgs/msg/Imu")
        return f"{match[1]}/msg/{match[2]}"

    def number(self, default: float | None = None) -> float:
        text = self.text(None if default is None else repr(default), "a number")
        if (value := _as_float(text)) is None:
            raise self.error(f"expected a number, found {text[:40]!r}")
        if not math.isfinite(value):
            raise self.error(f"must be a finite number, not {text[:40]}")
        if abs(value) > limits.MAGNITUDE:
            raise self.error(f"{value:g} is out of range; the limit is {limits.MAGNITUDE:g}")
        return value

    def bound(self) -> float:
        """A number, or an infinity."""
        if endless := re.fullmatch(r"(?i)([+-]?)\.?inf(inity)?", self.text(wanted="a number")):
            return float(f"{endless[1]}inf")
        return self.number()

    def interval(self) -> tuple[float, float]:
        ends = [one.bound() for one in self.entries()]
        if len(ends) != 2 or ends[0] > ends[1]:
            raise self.error("expected the least and the greatest valid reading, like [0, 4094]")
        return ends[0], ends[1]

    def non_zero(self) -> float:
        if (value := self.number()) == 0:
            raise self.error("must not be 0")
        return value

    def positive(self) -> float:
        if (value := self.number()) < 1 / limits.MAGNITUDE:
            raise self.error(f"must be positive, not {value:g}")
        return value

    def non_negative(self, default: float | None = None) -> float:
        if (value := self.number(default)) < 0:
            raise self.error(f"must not be negative, but is {value:g}")
        return value

    def chance(self, default: float | None = None) -> float:
        if not 0 <= (value := self.number(default)) <= 1:
            raise self.error(f"must be between 0 and 1, not {value:g}")
        return value

    def count(self, default: int | None = None) -> int:
        if not (value := self.non_negative(default)).is_integer():
            raise self.error(f"must be a whole number, not {value:g}")
        return int(value)

    def flag(self, default: bool | None = None) -> bool:
        word = self.text(None if default is None else str(default), "true or false").lower()
        if word not in _FLAGS:
            raise self.error(f"expected true or false, found {word[:40]!r}")
        return _FLAGS[word]

    def numbers(self) -> tuple[float, ...]:
        return tuple(entry.number() for entry in self.entries())

    def positives(self) -> tuple[float, ...]:
        return tuple(entry.positive() for entry in self.entries())

    def choice(self, known: Collection[str], what: str) -> str:
        if (word := self.text(wanted=f"the name of {what}")) not in known:
            raise self.error(f"unknown {what.split()[-1]} {word[:100]!r}; {nearest(word, known)}")
        return word

    def options(self, kind: type[_Options], **others: Any) -> _Options:
        """A dataclass, from the keys that it declares with `option`, and its `others`."""
        return self.made(kind, {name: self[name] for name in option_fields(kind)}, **others)

    def made(self, kind: type[_Options], entries: Mapping[str, "Entry"], **others: Any) -> _Options:
        """The same, with the options read from `entries`."""
        given = {}
        for name, field in option_fields(kind).items():
            if field.metadata["required"]:
                self.required(name)
            if entries[name]:
                given[name] = getattr(entries[name], field.metadata["kind"])()
        try:
            return kind(**given, **others)
        except InputError as error:
            culprit = str(error).split()[0]
            raise (self[culprit] if culprit in given else self).error(str(error)) from None

    def _children(self) -> dict[str, Item]:
        if self and not isinstance(self.item.value, dict):
            raise self.error("expected keys and values, like {key: value}")
        return self.item.value if isinstance(self.item.value, dict) else {}
