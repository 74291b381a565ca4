"""Private. What a user writes: YAML or ROS parameters to checked dataclasses.

Start with `schema.py`, which lists every key, and then `load_scenario` in `load.py`. `parameters/`
has the same keys as ROS parameters, and `emulation/` the sensors that a scenario makes up.
"""
