"""The paper's network, live: four agents, their emulated sensors and a monitor."""

from launch import LaunchDescription

from dlsq_ros.ros.deployment.launching import launch_actions


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(launch_actions("four_agents"))
