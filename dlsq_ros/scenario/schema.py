"""Every block of a scenario file, and its keys.

A key with a plain value is declared with `option`, on the dataclass that it ends up in. One that
holds a block, or needs a reader of its own, is declared here. To add a key, declare it in one of
those two places, and use it. `make docs` then rewrites the reference's tables.
"""

from typing import Any, NamedTuple

from dlsq_ros.estimation.agent.settings import AgentSettings
from dlsq_ros.estimation.core.options import option_fields
from dlsq_ros.estimation.inputs.rows import Input
from dlsq_ros.estimation.items.item import ItemOptions
from dlsq_ros.estimation.models import MODELS, Measure
from dlsq_ros.estimation.role import Motion, Timing
from dlsq_ros.estimation.sensing.calibration import Calibration

from .emulation.sensor import Emulation, Ringing, Sinusoid
from .model import Faults
from .sources import CURVES, Output, Sensor


class Key(NamedTuple):
    meaning: str
    #: None if there is none, or if the meaning tells it.
    default: Any = None


Block = dict[str, Key]


def declared(*kinds: Any) -> Block:
    """The options of these dataclasses."""
    return {
        name: Key(one.metadata["meaning"], None if one.metadata["required"] else one.default)
        for kind in kinds
        for name, one in option_fields(kind).items()
    }


MEASURE = {model.key: model for model in MODELS if model.key}
#: Top-level keys that every agent is told.
SHARED = {
    "unknowns": Key("A name for each unknown. Unset: those that the rows name, or y1, y2, ..."),
    **declared(Timing, AgentSettings),
    "motion": Key("How fast y can move."),
    "bounds": Key("Where y can be, like `{z: [null, 3]}`. Tells a position from its mirror image."),
    "calibrated": Key("The uncertainty of a calibration. `dlsq calibrate` writes this."),
    "steady": Key("The unknowns of changing rows that never step, such as a bias."),
    "items": Key("Gives one result for each load that comes and goes, like `{above: 0.1}`."),
    "expect_misfit": Key(
        "True if the rows may disagree, as in a regression, so that this is no error. "
        "Unset: true only if every level is written in `emulate.value`, and there is no `sensor`."
    ),
    "solver": Key(
        "How agents share their rows: a name, or a mapping of `method` and options.", "auto"
    ),
    "rejection": Key("The filter that finds each level, written as `solver` is.", "spectral"),
}
TOP = {
    "format": Key("The file format's version.", 1),
    **SHARED,
    "agents": Key("By name: a ROS node name that does not begin with `dlsq_`."),
    "truth": Key("The true y, for emulators to read."),
    "faults": Key("What the simulator does to messages."),
    "events": Key("A list of what happens during the run."),
}
AGENT = {
    "rows": Key(
        "Its rows of H, as lists or like `{x: 2.5}`; with `[]` it only passes messages on. "
        "An entry is a number, or a formula of its inputs."
    ),
    "inputs": Key("By name, the numbers and poses that the formulas in its rows use."),
    "measures": Key(f"Instead of rows, a list of `{'`, `'.join(MEASURE)}`."),
    "sigma": Key("The standard deviation of each row's lasting error. `auto` weights by noise."),
    "listens_to": Key(
        "Whose messages it gets: `[a2]`, or with weights `{a2: 0.5}`. "
        "If no agent has this key, the links are chosen for you."
    ),
    "rejection": Key("A filter for this agent alone."),
    "sensor": Key("A real sensor, read from a topic."),
    "emulate": Key("A made-up signal, or a CSV file. A live run prefers `sensor` to this."),
    "publish": Key("A list of topics to publish the answer on."),
}
CALIBRATION = declared(Calibration)
SENSOR = {
    **declared(Sensor),
    "fields": Key("A numeric field for each row, like `wrench.force.z` or `effort[knee]`."),
    "where": Key("Takes only the messages that match, like `header.frame_id: base`."),
    **CALIBRATION,
}
PLAYED = {
    "file": Key("A CSV to play once instead, relative to the scenario."),
    "columns": Key("A heading or a number from 1, for each row. Unset: all but the inputs'."),
    "time": Key("Its time column: a heading, or a number from 1."),
    "time_unit": Key("The unit of that column, like `ms`."),
    **CALIBRATION,
}
INPUT = {
    **declared(Input),
    "where": Key("Takes only the messages that match, as for a sensor."),
    "tf": Key("Two frames, like `[map, probe]`: the pose of the second in the first."),
    "column": Key("Of the played file. A pose has `[qx, qy, qz, qw]`, or x, y, z and those."),
    "file": Key("Another CSV that has the column, with times on the same clock."),
    "time": Key("That file's time column."),
    "time_unit": Key("The unit of that column."),
    "emulate": Key(
        "For an emulated sensor, a formula of the time `t`. "
        "A pose has one for any of `x`, `y`, `z`, `roll`, `pitch` and `yaw`."
    ),
}
ITEMS = declared(ItemOptions)
EMULATE = {
    **declared(Emulation),
    "tones": Key("A list of sines that are added to every row."),
    "ringing": Key("Makes the reading ring after each change, as a mass on a spring does."),
    "path": Key("Waypoints of the robot that carries the sensor: time, x, y and yaw."),
    "rate": Key("Samples a second, also of a `file` with no times. Unset: the scenario's."),
    **PLAYED,
}
TONE = {
    **declared(Sinusoid),
    "omega": Key("In rad/s."),
    "hz": Key("Instead of `omega`."),
}
RINGING = declared(Ringing)
MOTION = declared(Motion)
POSE = {
    **declared(Measure),
    "tf": Key("Instead of `topic`, the frame of y and the robot's, like `[map, base_link]`."),
    "mount": Key("The sensor's x, y and perhaps yaw on the robot."),
}
OUTPUT = {**declared(Output), "fields": Key("A field for some of the unknowns, by their names.")}
TRUTH = {
    **{name: Key(f"A list of a time and then y, {curve.words}.") for name, curve in CURVES.items()},
    "file": Key("A CSV with a column for each unknown, joined by straight lines."),
}
CALIBRATED = {
    "known": Key("By unknown, the least and the greatest known load."),
    "errors": Key("By unknown, rows e. Each adds (e . [y, 1])^2 to its variance."),
    "added": Key("The unknowns that were added for the loads' position."),
}
FAULTS = {
    **declared(Faults),
    "links": Key("A list of `from`, `to` and a `loss` of that link's own."),
}
LINK = ("from", "to", "loss")
EVENT = {
    "at": Key("When, in seconds. Live, each agent counts from its own start."),
    "enable_rejection": Key("True or false, for all agents."),
    "stop": Key("The name of an agent to stop. Simulator only."),
    "start": Key("The name of an agent to start afresh. Simulator only."),
}
