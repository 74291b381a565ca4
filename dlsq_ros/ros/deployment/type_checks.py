"""Checks a scenario's fields against the message types that are installed."""

from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from typing import Any

from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.estimation.inputs.rows import Input
from dlsq_ros.formats.messages.answers import AnswerWriter
from dlsq_ros.formats.messages.installed import message_class
from dlsq_ros.formats.messages.pose_reader import FullPoseReader
from dlsq_ros.formats.messages.sensor_reader import SensorReader
from dlsq_ros.formats.messages.transforms import TF_TYPE
from dlsq_ros.scenario.model import Member
from dlsq_ros.scenario.sources import Output


def input_reader(one: Input) -> SensorReader | FullPoseReader:
    return FullPoseReader(one.where) if one.is_pose else SensorReader([one.field], one.where)


def readable_class(reader: SensorReader | FullPoseReader, type_name: str) -> Any:
    """Raises `InputError` unless the type is installed, and has what `reader` reads."""
    found = message_class(type_name)
    try:
        reader.check(found())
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
    for place, type_name, check in _checks(member):
        if type_name and (must_be_installed or find_spec(type_name.partition("/")[0])):
            try:
                check()
            except InputError as error:
                raise InputError(f"{place}: {error}") from None


def _checks(member: Member) -> Iterator[tuple[str, str, Callable[[], object]]]:
    """For each topic: where it is named, its type if that is given, and the check."""
    agent = f"agent {member.settings.name}"
    if sensor := member.sensor:
        reader = SensorReader(member.sample_fields(), sensor.where)
        yield sensor.place, sensor.type, partial(readable_class, reader, sensor.type)
    for one in member.topic_inputs():
        check = partial(readable_class, input_reader(one), one.type)
        yield f"the input {one.name} of {agent}", one.type, check
    if member.uses_tf:
        yield f"{agent} uses tf", TF_TYPE, partial(message_class, TF_TYPE)
    for output in member.outputs:
        yield output.place, output.type, partial(answer_writer, output, member.settings.names)
