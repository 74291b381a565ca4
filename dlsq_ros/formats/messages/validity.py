"""The ways in which standard messages say that a value of theirs means nothing."""

from typing import Any

_IMU_PARTS = ("orientation", "angular_velocity", "linear_acceleration")
_FIX_PARTS = ("latitude", "longitude", "altitude")


def disowned(trail: list[Any], steps: list[int | str], value: float) -> str:
    """Why the message marks the value at the end of `trail` as invalid; empty if it is valid.

    Types are known by their fields, so that this holds for one inside a user's own message too.
    """
    for holder, field in zip(trail, steps, strict=False):
        if field == "range" and hasattr(holder, "max_range"):
            return _outside(value, holder.min_range, holder.max_range)
        if field == "ranges" and hasattr(holder, "range_max"):
            return _outside(value, holder.range_min, holder.range_max)
        if field in _FIX_PARTS and hasattr(holder, "position_covariance_type"):
            return "no fix" if holder.status.status < 0 else ""
        if field in _IMU_PARTS and hasattr(holder, f"{field}_covariance"):
            return "not measured" if getattr(holder, f"{field}_covariance")[0] == -1 else ""
    return ""


def _outside(value: float, least: float, most: float) -> str:
    # Many drivers leave both limits at zero.
    return "out of range" if value < least or least < most < value else ""
