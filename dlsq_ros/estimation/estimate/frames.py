"""Ranges and bearings can be solved together only if they were taken in one frame."""

from functools import lru_cache

from ..core import wire
from ..core.factor import ABSENT, FRAME, SOURCE, TRUST, Factor
from ..core.health import Alarm, Trouble
from ..core.reading import FRAME_DOUBLES
from ..core.text import listed

_unpacked = lru_cache(maxsize=64)(wire.unpack_text)


def frame_alarms(factor: Factor, scenarios_frame: str) -> list[Alarm]:
    if factor.places is None:
        return []
    live = factor.table[TRUST] > ABSENT
    frames = (_unpacked(tuple(one)) for one in factor.places[FRAME, live].T.tolist())
    sources = dict(zip(frames, factor.table[SOURCE, live].tolist(), strict=True))
    own = _unpacked(wire.pack_name(scenarios_frame, FRAME_DOUBLES))
    if len({*sources, own} - {""}) < 2:
        return []
    users = {frame: factor.name_of(source).split()[0] for frame, source in sources.items()}
    users[own] = "the scenario"
    named = [f"{user} has {frame!r}" for frame, user in sorted(users.items()) if frame]
    return [Alarm(Trouble.FRAMES, listed(named))]
