"""Any network: `scenario:=FILE`, and `agents:=a1,a2` for this machine's share."""

from launch import LaunchDescription

from dlsq_ros.ros.deployment.launching import launch_actions


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(launch_actions())
