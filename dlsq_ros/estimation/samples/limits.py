"""Which networks can solve their samples before they filter them."""

from collections.abc import Sequence

from ..role import Role

#: Each unknown costs the agent that filters as much as a sensor does.
MOST_UNKNOWNS = 6


def why_not(roles: Sequence[Role]) -> str:
    """Why these agents cannot; empty if they can."""
    if any(role.measures for role in roles):
        return "ranges and bearings are not linear"
    if any(role.changing for role in roles):
        return "some rows change with time"
    if roles[0].dimension > MOST_UNKNOWNS:
        return f"there are more than {MOST_UNKNOWNS} unknowns"
    for role in roles:
        if not role.rejection.filters_solutions:
            return f"the rejector {role.rejection.method} is made for one sensor"
    return ""


def in_words(reason_against: str) -> str:
    """For `dlsq check`."""
    if not reason_against:
        return "of each sensor, and of the solution of their samples; the better is given"
    return (
        f"of each sensor alone, as {reason_against}. A sway, a slosh or a travelling load then "
        "does not cancel between sensors"
    )
