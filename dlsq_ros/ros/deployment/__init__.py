"""From a scenario to running processes. No ROS needed."""
