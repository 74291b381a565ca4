"""Private. The methods, on numpy and scipy alone: no ROS, files, clock or printing."""
