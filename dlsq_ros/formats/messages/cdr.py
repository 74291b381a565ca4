"""std_msgs/Float64MultiArray in its serialised form, with no message object in between."""

import struct

import numpy as np

from dlsq_ros.estimation.core.arrays import EMPTY, Array

# Little-endian CDR: no dimensions, no offset, the length, and padding to eight bytes.
_PLAIN = struct.Struct("<4sIII4x")
_LITTLE_ENDIAN = b"\x00\x01\x00\x00"
_PLAIN_START = _LITTLE_ENDIAN + bytes(8)
_ENCAPSULATION = 4
_DOUBLE = np.dtype("<f8")


def encode_doubles(values: Array) -> bytes:
    head = _PLAIN.pack(_LITTLE_ENDIAN, 0, 0, len(values))
    return head + values.astype(_DOUBLE, copy=False).tobytes() if len(values) else head[:-4]


def decode_doubles(raw: bytes) -> Array:
    """The message's `data`, read-only; empty if the bytes are not such a message."""
    try:
        if raw.startswith(_PLAIN_START):
            return np.frombuffer(raw[_PLAIN.size :], _DOUBLE, _PLAIN.unpack_from(raw)[3])
        return _decode_with_layout(raw)
    except (struct.error, ValueError, IndexError):
        return EMPTY


def _decode_with_layout(raw: bytes) -> Array:
    order = "<" if raw[1] & 1 else ">"
    body = raw[_ENCAPSULATION:]
    word = struct.Struct(order + "I")
    at = word.size
    for _ in range(word.unpack_from(body)[0]):  # each dimension: label, size, stride
        at += word.size + word.unpack_from(body, at)[0]
        at += -at % word.size + 2 * word.size
    count = word.unpack_from(body, at + word.size)[0]
    at += 2 * word.size
    return np.frombuffer(body, order + "f8", count, at + -at % 8).astype(float)
