"""Finds an installed message class by its name."""

from importlib import import_module
from typing import Any

from dlsq_ros.estimation.core.errors import InputError


def message_class(type_name: str) -> Any:
    """For a name like sensor_msgs/msg/Imu."""
    package, _, name = type_name.partition("/msg/")
    try:
        found = getattr(import_module(f"{package}.msg"), name) if package.isidentifier() else None
    except (ImportError, AttributeError):
        found = None
    if not hasattr(found, "get_fields_and_field_types"):
        raise InputError(f"the message type {type_name} is not installed; source its workspace")
    return found
