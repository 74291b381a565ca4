"""Writes bags with rosbags alone, as a recorder that knows nothing of the package would."""

import dataclasses
import sqlite3
from contextlib import closing

import numpy as np
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

STORE = get_typestore(Stores.ROS2_JAZZY)
EPOCH = 1_700_000_000


def message(type_name, time=None, store=STORE, **values):
    """Zeros, but for `values`, whose names have `__` for a dot."""
    made = _blank(type_name, store)
    if time is not None:
        made.header.stamp.sec, made.header.stamp.nanosec = divmod(_nanoseconds(time), 10**9)
    for path, value in values.items():
        *parents, last = path.split("__")
        holder = made
        for parent in parents:
            holder = getattr(holder, parent)
        setattr(holder, last, value)
    return made


def write_bag(path, messages, store=STORE):
    """`messages` are (seconds, topic, message)."""
    connections = {}
    with Writer(path, version=8) as writer:
        for time, topic, one in sorted(messages, key=lambda entry: entry[0]):
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, one.__msgtype__, typestore=store)
            raw = store.serialize_cdr(one, one.__msgtype__)
            writer.write(connections[topic], _nanoseconds(time), raw)
    return path


def write_mcap(path, messages, chunked=True, chunk_size=4096):
    """`messages` are (seconds of recording, topic, message, seconds of sending), in any order."""
    from mcap.writer import IndexType
    from mcap.writer import Writer as McapWriter

    channels = {}
    with path.open("wb") as stream:
        indices = IndexType.CHUNK  # an index of the messages would treble the file
        writer = McapWriter(stream, chunk_size, index_types=indices, use_chunking=chunked)
        writer.start("ros2")
        for time, topic, one, sent in messages:
            kind = one.__msgtype__
            if topic not in channels:
                definition, _ = STORE.generate_msgdef(kind, ros_version=2)
                schema = writer.register_schema(kind, "ros2msg", definition.encode())
                channels[topic] = writer.register_channel(topic, "cdr", schema)
            raw = bytes(STORE.serialize_cdr(one, kind))
            writer.add_message(channels[topic], _nanoseconds(time), raw, _nanoseconds(sent))
        writer.finish()
    return path


def write_own_type_bag(folder, seconds):
    """A shaking cell that reads 40, in a type that only `folder`/src/rig_msgs/msg defines."""
    texts = {"Cell": "float32 force\n", "Scale": "std_msgs/Header header\nCell cell\n"}
    store = get_typestore(Stores.ROS2_HUMBLE)
    (msgs := folder / "src/rig_msgs/msg").mkdir(parents=True)
    for name, text in texts.items():
        (msgs / f"{name}.msg").write_text(text)
        store.register(get_types_from_msg(text, f"rig_msgs/msg/{name}"))
    times = np.arange(50 * seconds) / 50
    forces = 40 + np.sin(20 * times) + np.random.default_rng(0).normal(0, 0.01, len(times))
    messages = [
        (time, "/scale", message("rig_msgs/msg/Scale", time, store, cell__force=force))
        for time, force in zip(times, forces, strict=True)
    ]
    bag = write_bag(folder / "bag", messages, store)
    with closing(sqlite3.connect(bag / "bag.db3")) as database, database:
        database.execute("DROP TABLE message_definitions")
        database.execute("UPDATE schema SET ros_distro = 'humble'")
    return bag


def _nanoseconds(time):
    return EPOCH * 10**9 + round(time * 1e9)


def _blank(type_name, store):
    def blank(kind, details):
        if kind.name == "BASE":
            return "" if details[0] == "string" else 0
        if kind.name == "NAME":
            return _blank(details, store)
        (_, item), length = details
        return np.zeros(length, item[0]) if item[0].startswith("float") else []

    kind = store.types[type_name]
    fields = dict(store.fielddefs[type_name][1])
    names = [field.name for field in dataclasses.fields(kind) if field.name in fields]
    return kind(**{name: blank(*fields[name]) for name in names})


def write_platform_bag(path):
    """docs/platform.mcap: 12 kg come onto a humming platform, 0.1 m forward of its centre."""
    random = np.random.default_rng(0)
    times = np.arange(1500) / 50
    since = np.maximum(times - 10, 0)
    mass = 12 * (1 - np.exp(-2 * since) * np.cos(19 * since))
    messages = []
    for name, x in (("front_left", 1), ("front_right", 1), ("rear_left", -1), ("rear_right", -1)):
        share = 9.81 / 4 * (1 + x * 0.1 / 0.4)
        hum = 3 * np.sin(2 * np.pi * 7.3 * times + random.uniform(0, 6))
        forces = np.round(share * mass + hum + random.normal(0, 0.2, len(times)), 2)
        for time, force in zip(times, forces, strict=True):
            one = message("geometry_msgs/msg/WrenchStamped", time, wrench__force__z=force)
            messages.append((time, f"/cells/{name}", one, time))
    return write_mcap(path, sorted(messages, key=lambda entry: entry[0]), chunk_size=1 << 20)
