"""Writes bags with rosbags alone, as a recorder that knows nothing of the package would."""

import dataclasses

import numpy as np
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore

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
