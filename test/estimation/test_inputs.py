"""Formulas, inputs at a sample's stamp, and tf, against scipy's rotations and plain numpy."""

import re
from collections import Counter

import numpy as np
import pytest
from scipy.spatial.transform import Rotation, Slerp

from dlsq_ros import InputError
from dlsq_ros.estimation.core.samples import Sample
from dlsq_ros.estimation.inputs import rotations
from dlsq_ros.estimation.inputs.formula import Formula
from dlsq_ros.estimation.inputs.robot_poses import PoseFeed
from dlsq_ros.estimation.inputs.rows import POSE_PARTS, ChangingRows, Input
from dlsq_ros.estimation.inputs.stream import RowStream
from dlsq_ros.estimation.inputs.timeline import Timeline
from dlsq_ros.estimation.inputs.transforms import TransformBuffer
from dlsq_ros.estimation.sensing.calibration import Calibration
from dlsq_ros.estimation.sensing.poses import PoseTrack

EPOCH = 1.7e9
UPRIGHT = (0, 0, 0, 1)
SPEED = Input("w", topic="/speed", field="data")


def one_row(formulas, *inputs):
    entries = {(0, at): Formula(text) for at, text in enumerate(formulas)}
    return ChangingRows(np.zeros((1, len(formulas))), entries, inputs)


class Run:
    """A sensor at 100 Hz whose reading is its own time, and a stream that is taken as often."""

    def __init__(self, rows, calibrations=()):
        self.dropped, self.transforms = Counter(), TransformBuffer()
        self.stream = RowStream(rows, calibrations, 1.0, self.dropped, self.transforms)
        self.batches, self.ticks, self.now, self.clock = [], 0, 0.0, EPOCH

    def play(self, seconds, each_tick=None, carried=lambda time: ()):
        for _ in range(round(100 * seconds)):
            self.now = now = self.ticks / 100
            if each_tick:
                each_tick(self)
            self.stream.sense(now, self.clock + now, [now, *carried(now)])
            self.batches += filter(None, [self.stream.take(now)])
            self.ticks += 1
        return self

    def send(self, time, value, name="w", **remarks):
        self.stream.sense_input(self.now, name, Sample(self.clock + time, value, **remarks))

    def equations(self):
        """Each sample's time, and its row."""
        times = np.concatenate([one.z[:, 0] for one in self.batches])
        return times, np.concatenate([one.H[:, 0] for one in self.batches])


def ramp(every, late=0.0):
    """Sends 3 t, every so many ticks."""
    return lambda run: run.ticks % every or run.send(run.now - late, [3 * (run.now - late)])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-a**2 + 1e-1/b", lambda a, b: -(a**2) + 0.1 / b),
        ("2**-a * (b - pi)", lambda a, b: 2**-a * (b - np.pi)),
        ("atan2(a, b) - hypot(a,\n b)", lambda a, b: np.arctan2(a, b) - np.hypot(a, b)),
        (
            "sin(a)*cos(b) + tan(a)/tanh(b)",
            lambda a, b: np.sin(a) * np.cos(b) + np.tan(a) / np.tanh(b),
        ),
        ("sign(a)*sqrt(abs(a)) + log(exp(+b))", lambda a, b: np.sign(a) * abs(a) ** 0.5 + b),
    ],
)
def test_a_formula_means_what_it_says(text, expected):
    a, b = np.random.default_rng(0).normal(size=(2, 20))
    np.testing.assert_allclose(Formula(text)({"a": a, "b": b}), expected(a, b))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x^2", "like 'x**2'"),
        ("2x", "needs its *"),
        ("2 x", "needs its *"),
        ("atan2(a", "put it in quotes"),
        ("\N{MINUS SIGN}x", "plain characters"),
        ("atan2(a)", "two arguments"),
        ("sin", "needs brackets"),
        ("print(1)", "unknown function 'print'"),
        ("x[0]", "cannot stand in a formula"),
        ("x if x else 1", "cannot stand in a formula"),
        ("'x'", "cannot stand in a formula"),
        ("True", "cannot stand in a formula"),
        ("x # + 1", "neither a number nor a formula"),
        ("-" * 500 + "x", "at most 100"),
        ("(" * 900 + "x" + ")" * 900, "neither a number nor a formula"),
        ("x+" * 2000 + "x", "at most 2000"),
    ],
    ids=lambda text: text[:20],
)
def test_anything_else_is_refused(text, words):
    with pytest.raises(InputError, match=re.escape(words)):
        Formula(text)


def test_a_poses_parts_are_those_of_its_rotation():
    turns = Rotation.random(50, random_state=0)
    places = np.random.default_rng(0).normal(size=(50, 3))
    rows = one_row([f"p.{part}" for part in POSE_PARTS], Input("p", is_pose=True))
    H = rows.at(np.column_stack([places, 1.004 * turns.as_quat()]))[:, 0]
    expected = np.column_stack([places, turns.as_euler("xyz"), turns.inv().apply([0, 0, 1])])
    np.testing.assert_allclose(H, expected, atol=1e-12)
    again = Rotation.from_quat(rotations.from_angles(*H[:, 3:6].T))
    np.testing.assert_allclose(again.as_matrix(), turns.as_matrix(), atol=1e-12)


@pytest.mark.parametrize(("every", "late"), [(1, 0), (3, 0.004), (7, 0.3), (150, 0.0)])
def test_an_input_is_brought_to_each_samples_stamp(every, late):
    run = Run(one_row(["w"], SPEED)).play(20, ramp(every, late))
    times, H = run.equations()
    np.testing.assert_allclose(H[:, 0], 3 * times, atol=1e-5)
    assert (np.diff(times[times > 2]) < 0.011).all()
    assert times[-1] > 19.85 - late - every / 100
    assert not run.stream.doubt(run.now)


def test_nothing_is_made_up_across_a_gap_and_the_input_is_named():
    run = Run(one_row(["w"], SPEED)).play(3, ramp(2)).play(3)
    assert re.search("input w is missing.*/speed is stamped .* before", run.stream.doubt(run.now))
    assert run.stream.awaited(run.now) == [SPEED]
    times, _ = run.play(1, ramp(2)).equations()
    assert not ((times > 2.99) & (times < 6)).any()
    assert run.dropped == {"no input w": 301}
    assert not run.stream.doubt(run.now)


@pytest.mark.parametrize(
    ("each_tick", "words"),
    [
        (None, "nothing has come on /speed"),
        (lambda run: run.send(run.now + 500, [1]), "5e+02 s after"),
        (lambda run: run.send(run.now - 500, [1]), "5e+02 s before"),
        (lambda run: run.send(run.now, [np.nan]), "it holds no number"),
        (lambda run: run.send(run.now, [1], doubt="it mixes two"), "it mixes two"),
    ],
)
def test_an_input_of_no_use_gives_no_equation_and_says_why(each_tick, words):
    run = Run(one_row(["w"], SPEED)).play(3, each_tick)
    assert not run.batches
    assert words in run.stream.doubt(run.now)
    assert len(run.stream._waiting) < 120
    assert run.stream.is_silent(run.now + 2)
    assert not run.stream.doubt(run.now + 2)


def test_a_held_input_stands_from_its_stamp_until_the_next():
    run = Run(one_row(["w"], Input("w", topic="/gear", field="data", hold=True)))
    run.send(-3600, [1])
    run.play(30).send(30, [2])
    times, H = run.play(1).equations()
    assert not run.dropped
    np.testing.assert_array_equal(H[:, 0], np.where(times < 30, 1, 2))


@pytest.mark.parametrize("jump", [-3, -1000, 1000])
def test_values_from_before_the_clock_was_set_are_not_used(jump):
    run = Run(one_row(["w"], SPEED)).play(5, ramp(3))
    run.clock += jump
    times, H = run.play(5, ramp(3, late=0.005)).equations()
    np.testing.assert_allclose(H[:, 0], 3 * times, atol=1e-5)
    assert len(times) > 970
    assert sum(one.restarted for one in run.batches) == 1


def test_carried_inputs_and_calibration_and_what_is_dropped():
    rows = one_row(["sqrt(i)", "w"], SPEED, Input("i", field="current"))
    run = Run(rows, [Calibration(valid=(0, 2.495), scale=2, offset=1)])
    run.play(4, ramp(1), lambda time: [np.nan if time < 0.095 else time - 0.995])
    readings, H = run.equations()
    times = (readings - 1) / 2
    np.testing.assert_allclose(H, np.column_stack([np.sqrt(times - 0.995), 3 * times]), atol=1e-5)
    assert run.dropped == {"no input i": 10, "sqrt(i) has no value": 90, "outside `valid`": 141}
    assert run.stream.doubt(run.now) == "samples are dropped: outside `valid`"


def test_an_imu_serves_for_an_orientation_and_not_for_a_position():
    def imu(run):
        run.send(run.now, [np.nan] * 3 + [0, 0, 0, -1], name="q")

    pose = Input("q", is_pose=True, topic="/imu")
    assert Run(one_row(["q.up.z"], pose)).play(1, imu).equations()[1] == pytest.approx(1)
    run = Run(one_row(["q.x"], pose)).play(1, imu)
    assert "/imu has an orientation, but no position" in run.stream.doubt(run.now)


def test_a_timelines_memory_does_not_grow():
    timeline = Timeline(1)
    for at in range(10_000):
        timeline.add(at / 100, [at])
    assert 1000 <= len(timeline.stamps) <= 1502


def matrix(place, turn):
    whole = np.tile(np.eye(4), (len(place), 1, 1))
    whole[:, :3, :3], whole[:, :3, 3] = turn.as_matrix(), place
    return whole


@pytest.mark.parametrize("seed", range(5))
def test_a_lookup_in_a_random_tree_agrees_with_matrices(seed):
    random, buffer = np.random.default_rng(seed), TransformBuffer()
    stamps = np.sort(random.uniform(0.1, 0.9, 30))
    in_root = [np.tile(np.eye(4), (30, 1, 1))]
    for child in range(1, 8):
        parent, is_static = random.integers(child), random.random() < 0.3
        times = np.linspace(0, 1, random.integers(6, 12))
        which = np.zeros(len(times), int) if is_static else np.arange(len(times))
        places = random.normal(size=(len(times), 3))[which]
        turns = Rotation.random(len(times), random_state=seed + child)[which]
        for at in random.permutation(len(times)):
            pose = [*places[at], *(random.choice([-1, 1]) * turns[at].as_quat())]
            buffer.add(f"/f{parent}", f"f{child}", times[at], pose, is_static)
        between = np.column_stack([np.interp(stamps, times, one) for one in places.T])
        in_root.append(in_root[parent] @ matrix(between, Slerp(times, turns)(stamps)))
    for first, second in np.ndindex(8, 8):
        found = buffer.lookup(f"f{first}", f"f{second}", stamps)
        expected = np.linalg.inv(in_root[first]) @ in_root[second]
        found = matrix(found[:, :3], Rotation.from_quat(found[:, 3:]))
        np.testing.assert_allclose(found, expected, atol=1e-7)


def xs(buffer, parent, child, *stamps):
    return buffer.lookup(parent, child, np.array(stamps, dtype=float))[:, 0].tolist()


def test_tf_does_not_extrapolate_and_keeps_the_older_parent():
    buffer = TransformBuffer()
    buffer.add("map", "table", 99, (5, 0, 0, *UPRIGHT), is_static=True)
    buffer.add("map", "table", 0, (10, 0, 0, *UPRIGHT), is_static=True)
    for stamp, parent, x in [(1, "map", 1), (2, "map", 2), (3, "table", 3), (4, "table", 4)]:
        buffer.add(parent, "cup", stamp, (x, 0, 0, *UPRIGHT))
    expected = [np.nan, 1, 1.5, 2, 13, 13.5, 14, np.nan]
    np.testing.assert_allclose(xs(buffer, "map", "cup", 0.9, 1, 1.5, 2.5, 3, 3.5, 4, 4.1), expected)
    buffer.clear()
    assert xs(buffer, "map", "table", 7) == [10]
    assert np.isnan(xs(buffer, "map", "cup", 1.5)).all()


def test_tf_refuses_what_tf2_does_and_survives_a_loop():
    buffer = TransformBuffer()
    assert "nothing has come" in buffer.why_unknown("a", "b", 0)
    for parent, child, pose in [
        ("a", "b", (1, 0, 0, 0, 0, 0, 1.006)),
        ("a", "b", (np.nan, 0, 0, *UPRIGHT)),
        ("", "b", (1, 0, 0, *UPRIGHT)),
        ("b", "/b", (1, 0, 0, *UPRIGHT)),
        ("c", "d", (1, 0, 0, *UPRIGHT)),
        ("d", "c", (1, 0, 0, *UPRIGHT)),
        ("e", "f", (1, 0, 0, *UPRIGHT)),
    ]:
        buffer.add(parent, child, 0, pose)
    assert buffer.why_unknown("c", "b", 0) == "tf has no frame 'b', only c, d, e, f"
    assert buffer.why_unknown("e", "c", 0) == "tf does not connect 'e' and 'c'"
    assert "transform to 'f' is stamped 2 s before" in buffer.why_unknown("e", "f", 2)


def drive(run):
    """A slow link that is stamped ahead, as AMCL's is, and a fast one that is late."""
    stamp = run.clock + run.now
    if run.ticks % 20 == 0:
        run.transforms.add("map", "odom", stamp + 0.5, (100, 0, 0, *UPRIGHT))
    if run.ticks % 2 == 0:
        run.transforms.add("odom", "base", stamp - 0.05, (run.now - 0.05, 0, 0, *UPRIGHT))


def test_a_sample_waits_for_a_later_transform():
    run = Run(one_row(["p.x"], Input("p", is_pose=True, tf=("map", "base")))).play(3, drive)
    times, H = run.equations()
    np.testing.assert_allclose(H[:, 0], 100 + times, atol=1e-5)
    assert run.dropped == {"no input p": 50}


def test_tf_feeds_the_pose_of_a_bearing_sensor():
    run, track = Run(one_row(["i"], Input("i"))), PoseTrack("tf", hold=False)
    feed = PoseFeed(run.transforms, ("map", "base"), track)
    run.play(3, lambda run: (drive(run), feed.update(run.now)))
    assert (track.frame, track.is_stale(run.now)) == ("map", False)
    pose, velocity = track.at(EPOCH + 2.805, -EPOCH, (0, 0, 0, 0))
    assert (pose[0], velocity[0]) == pytest.approx((102.805, 1), abs=1e-4)
    assert run.play(1, lambda run: feed.update(run.now)) and track.is_stale(run.now)
