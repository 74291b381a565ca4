"""Units of time, as headings and users spell them."""

import re

#: Seconds in each unit, by the name that is printed.
SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
NAMES = {"ns": "nanoseconds", "us": "microseconds", "ms": "milliseconds", "s": "seconds"}
NAMES |= {"min": "minutes", "h": "hours", "d": "days"}

_SPELLINGS = {
    "ns": "ns nsec nsecs nanos nanosec nanosecs nanosecond nanoseconds",
    "us": "us μs µs usec usecs μsec micros microsec microsecs microsecond microseconds",
    "ms": "ms msec msecs millis millisec millisecs millisecond milliseconds",
    "s": "s sec secs second seconds",
    "min": "min mins minute minutes",
    "h": "h hr hrs hour hours",
    "d": "d day days",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_JOINED = re.compile(r"(?:timestamp|time|stamp|elapsed)(.+)")
#: Where a heading puts its unit: in brackets, or after a comma, a slash or "in".
_STATED = re.compile(
    r"[(\[{]\s*([^)\]}]+?)\s*[)\]}]|,\s*(\S+)$|^(?:t|time|zeit) ?/ ?([^/]+)$|\bin (\S+)$"
    r"|^[a-z]+[ _]([^\x00-\x7f]+)$",
    re.IGNORECASE,
)
#: These say where the time counts from, and not in what.
_ORIGINS = {"utc", "gmt", "local", "unix", "posix", "epoch", "ros", "sim", "time", "-"}
_ORIGINS |= {"rel", "relative", "abs", "absolute", "elapsed"}


def unknown_unit(heading: str, below: str) -> str:
    """What a time's heading, or the cell `below` it, gives as a unit that is not known here.

    A multiple, such as "10 ms", is not known either.
    """
    found = _STATED.search(heading)
    stated = below.strip("()[] ") or (next(filter(None, found.groups())) if found else "")
    if set(stated.lower().split()) <= _ORIGINS:
        return ""
    is_a_multiple = re.match(r"[x×*]? ?[.,]?\d", stated)
    is_known = unit_named(stated.split()[0], alone=True) or unit_named(heading)
    return stated if is_a_multiple or not is_known else ""


def unit_named(text: str, alone: bool = False) -> str:
    """The unit that `text` ends in, or with `alone` consists of; empty if none."""
    if alone:
        return _UNITS.get(text.strip("()[] .").lower(), "")
    if (inside := re.search(r"[(\[]\s*(\w+)", text)) and inside[1].lower() in _UNITS:
        return _UNITS[inside[1].lower()]
    # "TimeUS", "t (ms)" and "time_ms" all end in a word of their own.
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower())
    if not words:
        return ""
    if joined := _JOINED.fullmatch(words[-1]):
        return "" if joined[1] == "s" else _UNITS.get(joined[1], "")
    spelt_out = [word for word in words[:-1] if len(word) > 1 and word != "min"]
    return next((_UNITS[word] for word in (words[-1], *spelt_out) if word in _UNITS), "")
