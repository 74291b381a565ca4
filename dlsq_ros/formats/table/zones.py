"""Time zones by name, and whether times in several can be put on one clock."""

from collections.abc import Collection

from dlsq_ros.estimation.core.errors import InputError

#: Stands for every zone that is given by its offset, and for epoch times.
UTC = "UTC"
#: Of a date that names no zone.
UNSTATED = ""

#: Hours east of UTC.
_HOURS: dict[str, float]
_HOURS = {"WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2}
_HOURS |= {"EEST": 3, "MSK": 3, "IST": 5.5, "HKT": 8, "SGT": 8, "AWST": 8, "JST": 9, "KST": 9}
_HOURS |= {"ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13, "BRT": -3}
_HOURS |= {"AST": -4, "ADT": -3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6}
_HOURS |= {"PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8, "HST": -10}
#: Names that several places use: those places, and the name of the other season that settles it.
_SHARED = {
    "IST": ("India, Ireland and Israel", None),
    "CST": ("America, China and Cuba", "CDT"),
    "BST": ("Britain and Bangladesh", "GMT"),
    "AST": ("the Atlantic and Arabia", "ADT"),
    "PST": ("America and the Philippines", "PDT"),
}


def offset_of(name: str) -> int:
    """Seconds east of UTC. For a name that several places use, ask `doubt_about` too."""
    if name not in _HOURS:
        raise InputError(f"the time zone {name} is not known; write its offset, like +02:00")
    return round(3600 * _HOURS[name])


def doubt_about(own: Collection[str], others: Collection[str] = ()) -> str:
    """Why a file's times, in the zones `own`, cannot be on one clock with those in `others`.

    Empty if they can. While all are in one zone, its offset does not matter.
    """
    for name, (places, other_season) in _SHARED.items():
        if name in own and other_season not in own and len({*own, *others}) > 1:
            return (
                f"the time zone {name} is used in {places}, so its times cannot be aligned with "
                f"those in another zone. Write its offset in place of {name}, like +01:00"
            )
    return ""
