"""From a recording under known loads to each sensor's row, offset and sigma.

`loads.py` reads what was typed, and `levels.py` finds what the sensors read meanwhile. `rows.py`
fits the one to the other, or `offsets.py` for ranges and bearings. `misfit.py` says what is left.
"""
