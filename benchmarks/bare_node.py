"""The baseline: an agent's topics and timers on the same executor, with nothing to compute.

Arguments: its name, then its neighbours' names.
"""

import sys
from array import array

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray

from dlsq_ros.ros.nodes.qos import EVERY_SAMPLE, NEWEST, PUBLISHED
from dlsq_ros.ros.nodes.runtime import spin
from dlsq_ros.ros.process import stop_requests


def bare_node(name, *neighbours):
    node = Node(name)
    estimates = node.create_publisher(Float64MultiArray, f"{name}/estimate", PUBLISHED)
    disturbances = node.create_publisher(Float64MultiArray, f"{name}/disturbance", PUBLISHED)
    diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", PUBLISHED)
    node.create_subscription(Float64MultiArray, f"{name}/measurement", lambda _: None, EVERY_SAMPLE)
    for neighbour in neighbours:
        node.create_subscription(Float64MultiArray, f"{neighbour}/estimate", lambda _: None, NEWEST)
    message, status = Float64MultiArray(data=array("d", [0.0] * 13)), DiagnosticArray()
    node.create_timer(0.01, lambda: estimates.publish(message))
    node.create_timer(0.2, lambda: disturbances.publish(message))
    node.create_timer(1.0, lambda: diagnostics.publish(status))
    return node


if __name__ == "__main__":
    spin([lambda: bare_node(*sys.argv[1:])], [], stop_requests())
