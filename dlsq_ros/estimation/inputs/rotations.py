"""Quaternions (..., 4) in ROS's order x, y, z, w, and poses (..., 7): a position and then one."""

import numpy as np

from ..core.arrays import Array

POSE_SIZE = 7
IDENTITY = np.array([0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0])
_CONJUGATE = np.array([-1.0, -1.0, -1.0, 1.0])


def _product_table() -> Array:
    """T (4, 4, 4) with (p q)_k = T_ijk p_i q_j, from Hamilton's i^2 = j^2 = k^2 = ijk = -1."""
    table = np.zeros((4, 4, 4))
    table[3, 3, 3] = 1
    for axis in range(3):
        second, third = (axis + 1) % 3, (axis + 2) % 3
        table[axis, axis, 3] = -1
        table[axis, 3, axis] = table[3, axis, axis] = 1
        table[axis, second, third] = 1
        table[second, axis, third] = -1
    return table


# Products and rotation matrices are both bilinear, so each takes one matrix product.
_HAMILTON = _product_table()
_PRODUCT = _HAMILTON.reshape(16, 4)
#: From q v q*.
_ROTATION = np.einsum("ivk,kjr,j->ijrv", _HAMILTON[:, :3], _HAMILTON[..., :3], _CONJUGATE).reshape(
    16, 9
)


def _pairs(p: Array, q: Array) -> Array:
    return (p[..., :, None] * q[..., None, :]).reshape(*q.shape[:-1], 16)


def matrices(q: Array) -> Array:
    """(..., 3, 3), of unit quaternions."""
    return (_pairs(q, q) @ _ROTATION).reshape(*q.shape[:-1], 3, 3)


def from_angles(roll: Array, pitch: Array, yaw: Array) -> Array:
    """(n, 4). The turns are about the fixed axes x, y and z, in that order (REP 103)."""
    turns = np.zeros((3, len(roll), 4))
    for axis, angle in enumerate((roll, pitch, yaw)):
        turns[axis, :, axis] = np.sin(angle / 2)
        turns[axis, :, 3] = np.cos(angle / 2)
    return _pairs(turns[2], _pairs(turns[1], turns[0]) @ _PRODUCT) @ _PRODUCT


def compose(outer: Array, inner: Array) -> Array:
    """The pose of c in a, from that of b in a and that of c in b."""
    position = outer[..., :3] + _rotated(outer[..., 3:], inner[..., :3])
    return np.concatenate([position, _pairs(outer[..., 3:], inner[..., 3:]) @ _PRODUCT], axis=-1)


def invert(pose: Array) -> Array:
    back = pose[..., 3:] * _CONJUGATE
    return np.concatenate([-_rotated(back, pose[..., :3]), back], axis=-1)


def between(earlier: Array, later: Array, share: Array) -> Array:
    """`share` (..., 1) of the way: straight in position, and the shorter slerp in rotation."""
    p, q = earlier[..., 3:], later[..., 3:]
    cosine = (p * q).sum(axis=-1, keepdims=True)
    # With no angle between them, the least one still gives the right weights.
    angle = np.maximum(np.arccos(np.minimum(np.abs(cosine), 1.0)), 1e-9)
    turn = np.sin((1 - share) * angle) * p + np.copysign(np.sin(share * angle), cosine) * q
    position = earlier[..., :3] + share * (later[..., :3] - earlier[..., :3])
    return np.concatenate([position, turn / np.sin(angle)], axis=-1)


def _rotated(q: Array, vectors: Array) -> Array:
    return (matrices(q) @ vectors[..., None])[..., 0]
