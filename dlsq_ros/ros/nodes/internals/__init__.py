"""What reaches into rclpy's private parts, one file each.

Each makes a node cheaper or better timed, and none is needed. If a release of rclpy changes what it
relies on, it falls back to the public way, and the node logs one line.
"""
