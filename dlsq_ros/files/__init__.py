"""Private. Reads and writes users' files: text, tables and bags. No ROS needed."""
