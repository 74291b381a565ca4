"""An arm in MuJoCo, with a force sensor in its wrist: physics that this project did not write."""

from dataclasses import dataclass

import numpy as np

from .fits import stop_and_go
from .wrists import Recording

MASS = 1.8
CENTRE = np.array([0.02, -0.035, 0.09])
BIAS = np.array([2.5, -4.0, 6.0, 0.15, -0.1, 0.05])
#: Mass, first moments and biases, as in `wrist_payload`.
TRUTH = np.r_[MASS, MASS * CENTRE, BIAS]
NOISE = np.repeat([0.1, 0.004], 3)
_STEP = 0.001
_POSE_RATE = 125
#: Each joint's axis, and the way to the next joint.
_LINKS = [
    ("0 0 1", "0 0 0.2"),
    ("0 1 0", "0.35 0 0"),
    ("0 1 0", "0.3 0 0"),
    ("1 0 0", "0.06 0 0"),
    ("0 1 0", "0.06 0 0"),
    ("1 0 0", "0.04 0 0"),
]


@dataclass(frozen=True)
class Run(Recording):
    #: (n,). Whether the joints were told to stand still, and whether the tool is pushed.
    is_resting: np.ndarray
    is_pushed: np.ndarray


def _model():
    """Six joints on position servos, which sag and ring under the tool."""
    opened = "".join(
        f'<body><joint name="j{at}" axis="{axis}" armature="0.1" damping="0.5"/>'
        f'<geom type="capsule" fromto="0 0 0 {way}" size="0.03"/><body pos="{way}">'
        for at, (axis, way) in enumerate(_LINKS)
    )
    servos = "".join(
        f'<position joint="j{at}" kp="{gain}" kv="{gain / 60}"/>'
        for at, gain in enumerate([3000, 3000, 2000, 400, 400, 400])
    )
    centre = " ".join(map(str, CENTRE))
    return f"""<mujoco>
      <option timestep="{_STEP}" gravity="0 0 -9.81" integrator="implicitfast">
        <flag contact="disable"/>
      </option>
      <worldbody>{opened}
        <body name="tool" euler="0 90 0"><site name="sensor"/>
          <inertial pos="{centre}" mass="{MASS}" diaginertia="0.004 0.005 0.003"/>
        </body>{"</body></body>" * len(_LINKS)}
      </worldbody>
      <actuator>{servos}</actuator>
      <sensor>
        <force site="sensor"/><torque site="sensor"/><framequat objtype="site" objname="sensor"/>
      </sensor>
    </mujoco>"""


def run(seed=0, seconds=40.0, move=2.0, rest=2.0, rate=250, push=(np.inf, np.inf, (0, 0, 0))):
    """From pose to pose. `push` is its start, its end and a force on the tool, in the world."""
    import mujoco

    rng = np.random.default_rng(seed)
    model = mujoco.MjModel.from_xml_string(_model())
    data = mujoco.MjData(model)
    every = round(1 / rate / _STEP)
    times = np.arange(0, seconds, every * _STEP)
    reach = np.array([0.8, 0.5, 0.6, 1.5, 1.2, 1.5])
    targets = stop_and_go(rng, times, -reach, reach, move, rest, size=6)
    is_pushed = (times >= push[0]) & (times < push[1])

    data.qpos[:] = data.ctrl[:] = targets[0]
    mujoco.mj_step(model, data, 2000)  # until it hangs still
    sensed = np.empty((len(times), 10))
    for at, target in enumerate(targets):
        data.ctrl[:] = target
        data.xfrc_applied[model.body("tool").id, :3] = is_pushed[at] * np.array(push[2])
        mujoco.mj_step(model, data, every)
        sensed[at] = data.sensordata

    # MuJoCo gives what the arm does to the tool, and its quaternions begin with w.
    wrench = BIAS - sensed[:, :6] + NOISE * rng.normal(size=(len(times), 6))
    is_resting = np.abs(np.gradient(targets, axis=0)).max(axis=1) < 1e-12
    turns = slice(None, None, max(1, round(rate / _POSE_RATE)))
    return Run(times, wrench, times[turns], sensed[turns, [7, 8, 9, 6]], is_resting, is_pushed)
