"""Finds a message class by its name, and checks a sensor's fields against it."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any

from ..core.errors import InputError
from ..files.fields import FieldPath
from ..scenario.model import Sensor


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


def checked_class(type_name: str, fields: tuple[str, ...]) -> Any:
    found = message_class(type_name)
    for field in fields:
        try:
            FieldPath(field).read(found())
        except InputError as error:
            raise InputError(f"{type_name}: {error}") from None
    return found


def check_sensor(sensor: Sensor, must_be_installed: bool = True) -> None:
    """A type may be missing from a machine that only checks the scenario."""
    if sensor.type and (must_be_installed or find_spec(sensor.type.partition("/")[0])):
        try:
            checked_class(sensor.type, sensor.fields)
        except InputError as error:
            raise InputError(f"{sensor.place}: {error}") from None
