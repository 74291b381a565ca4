"""The one array type of the package."""

from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = "np.ndarray[Any, Any]"

#: Numbers from outside must stay below this, so that their squares can be summed.
LARGEST = 1e100

EMPTY: Array = np.zeros(0)
