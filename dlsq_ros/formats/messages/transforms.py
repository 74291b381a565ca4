"""The transforms in a tf2_msgs/TFMessage, as they were sent."""

import struct
from typing import Any, NamedTuple

TF_TYPE = "tf2_msgs/msg/TFMessage"

_ENCAPSULATION = 4


class Transform(NamedTuple):
    """The pose of the frame `child` in the frame `parent`."""

    parent: str
    child: str
    stamp: float
    #: x, y and z, and then the quaternion's x, y, z and w.
    pose: tuple[float, ...]


def transforms_in(message: Any) -> list[Transform]:
    """Of a message object of rclpy or of rosbags."""
    found = []
    for one in message.transforms:
        stamp = one.header.stamp.sec + 1e-9 * one.header.stamp.nanosec
        move = one.transform.translation
        turn = one.transform.rotation
        pose = move.x, move.y, move.z, turn.x, turn.y, turn.z, turn.w
        found.append(Transform(one.header.frame_id, one.child_frame_id, stamp, pose))
    return found


def decode_transforms(raw: bytes) -> list[Transform]:
    """The same from the serialised message, which is many times quicker than making its objects.

    Raises `ValueError` if the bytes are not such a message.
    """
    try:
        return _decoded(raw[_ENCAPSULATION:], *_LAYOUTS[raw[1] & 1])
    except (struct.error, IndexError) as error:
        raise ValueError(f"not a {TF_TYPE}: {error}") from None


#: By byte order, big-endian first: a length, a stamp and then a length, and a pose.
_LAYOUTS = [[struct.Struct(order + form) for form in ("I", "iII", "7d")] for order in "><"]


def _decoded(
    body: bytes, length: struct.Struct, header: struct.Struct, pose: struct.Struct
) -> list[Transform]:
    """In CDR a number is aligned to its size, and a string's length counts a closing zero."""
    found = []
    at = length.size
    for _ in range(length.unpack_from(body)[0]):
        seconds, nanoseconds, size = header.unpack_from(body, at)
        at += header.size
        parent = body[at : at + size - 1].decode()
        at += size + -size % 4
        (size,) = length.unpack_from(body, at)
        at += length.size
        child = body[at : at + size - 1].decode()
        at += size + -(at + size) % 8
        stamp = seconds + 1e-9 * nanoseconds
        found.append(Transform(parent, child, stamp, pose.unpack_from(body, at)))
        at += pose.size
    return found
