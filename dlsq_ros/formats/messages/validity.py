"""The ways in which standard messages say that a value of theirs means nothing."""

from typing import Any

_IMU_PARTS = ("orientation", "angular_velocity", "linear_acceleration")
_FIX_PARTS = ("latitude", "longitude", "altitude")
#: By a field's name, the field beside it that tells whether its value is valid.
_JUDGED_BY = {"range": "max_range", "ranges": "range_max"}
_JUDGED_BY |= dict.fromkeys(_FIX_PARTS, "position_covariance_type")
_JUDGED_BY |= {part: f"{part}_covariance" for part in _IMU_PARTS}


def disowned(trail: list[Any], steps: list[int | str], value: float) -> str:
    """Why the message marks the value at the end of `trail` as invalid; empty if it is valid."""
    holder, field = _judged_part(trail, steps)
    if field == "range":
        return _outside(value, holder.min_range, holder.max_range)
    if field == "ranges":
        return _outside(value, holder.range_min, holder.range_max)
    if field in _FIX_PARTS:
        return "no fix" if holder.status.status < 0 else ""
    if field in _IMU_PARTS:
        return "not measured" if getattr(holder, _JUDGED_BY[field])[0] == -1 else ""
    return ""


def can_disown(trail: list[Any], steps: list[int | str]) -> bool:
    """Whether any message of this type could."""
    return bool(_judged_part(trail, steps)[1])


def _judged_part(trail: list[Any], steps: list[int | str]) -> tuple[Any, str]:
    """The field on the way that may be marked as invalid, and its holder; "" if there is none.

    Types are known by their fields, so that this holds for one inside a user's own message too.
    """
    for holder, field in zip(trail, steps, strict=False):
        if field in _JUDGED_BY and hasattr(holder, _JUDGED_BY[str(field)]):
            return holder, str(field)
    return None, ""


def _outside(value: float, least: float, most: float) -> str:
    # Many drivers leave both limits at zero.
    return "out of range" if value < least or least < most < value else ""
