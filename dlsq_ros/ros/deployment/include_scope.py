"""Finds the action that included our launch file, by walking up the stack.

An include sets its arguments in its parent's scope, where the next include would find them. launch
tells a description nothing of that action, but holds it in a local variable of its own.
"""

import traceback
from typing import Any

NOT_FOUND = (
    "this version of launch hides the including action, so arguments may leak into a later "
    "include of dlsq_ros; wrap each include in a GroupAction"
)


def including_action(kind: type) -> Any:
    """The nearest one of the class `kind`; None if there is none."""
    visited = (frame.f_locals.get("entity") for frame, _ in traceback.walk_stack(None))
    return next((one for one in visited if isinstance(one, kind)), None)
