"""How agents' reports look on topics, in JSON and on a terminal. No ROS needed."""
