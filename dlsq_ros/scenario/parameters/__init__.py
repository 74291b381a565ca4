"""A scenario's keys as the nodes' ROS parameters, and back. Start with `nodes.py`."""
