"""Numbers into and out of ROS messages, live or from a bag. No ROS needed."""
