"""Checks a scenario's fields against the message types that are installed."""

from importlib.util import find_spec
from typing import Any

from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.formats.messages.answers import AnswerWriter
from dlsq_ros.formats.messages.installed import message_class
from dlsq_ros.formats.messages.sensor_reader import SensorReader
from dlsq_ros.scenario.model import Member
from dlsq_ros.scenario.sources import Output, Sensor


def sensor_class(type_name: str, sensor: Sensor) -> Any:
    found = message_class(type_name)
    try:
        SensorReader(sensor.fields, sensor.where).check(found())
    except InputError as error:
        raise InputError(f"{type_name}: {error}") from None
    return found


def answer_writer(output: Output, unknowns: tuple[str, ...]) -> AnswerWriter:
    found = message_class(output.type)
    try:
        return AnswerWriter(found, unknowns, output.fields, output.frame_id, output.child_frame_id)
    except InputError as error:
        raise InputError(f"{output.type}: {error}") from None


def check_types(member: Member, must_be_installed: bool = True) -> None:
    """A type may be missing from a machine that only checks the scenario."""
    for one in filter(None, (member.sensor, *member.outputs)):
        if not one.type or not (must_be_installed or find_spec(one.type.partition("/")[0])):
            continue
        try:
            if isinstance(one, Sensor):
                sensor_class(one.type, one)
            else:
                answer_writer(one, member.settings.names)
        except InputError as error:
            raise InputError(f"{one.place}: {error}") from None
