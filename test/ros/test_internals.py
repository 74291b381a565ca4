"""Real nodes on an rclpy whose private parts have changed."""

import sys

import pytest

from harness.live import Started
from harness.networks import paper_document, save

pytestmark = [pytest.mark.ros, pytest.mark.distro]

#: What a later release might do, and the line that the log then has.
CHANGES = {
    "take_message": (
        "import dlsq_ros.ros.nodes.inbox as inbox, types\n"
        "queued = inbox.queued\n"
        "inbox.queued = lambda _, key: queued(types.SimpleNamespace(), key)",
        "cannot be polled",
    ),
    "subscriptions": (
        "import dlsq_ros.ros.nodes.internals.hidden_subscriptions as hidden\n"
        "del hidden.NodeWithHiddenSubscriptions.subscriptions",
        "",
    ),
    "signature": (
        "from rclpy.node import Node\n"
        "create = Node.create_subscription\n"
        "def strict(self, kind, topic, callback, *more, **named):\n"
        "    if hasattr(callback, '__signature__'): raise RuntimeError('one argument')\n"
        "    return create(self, kind, topic, callback, *more, **named)\n"
        "Node.create_subscription = strict",
        "gives no message info",
    ),
    "executor": (
        "import rclpy.experimental as one; del one.EventsExecutor",
        "EventsExecutor cannot",
    ),
}


@pytest.mark.parametrize("part", CHANGES)
def test_a_node_falls_back_to_the_public_way(probe, dlsq, tmp_path, part):
    from rclpy.subscription import Subscription

    if part == "executor":
        pytest.importorskip("rclpy.experimental", reason="this distro has no EventsExecutor")
    if part == "signature" and not hasattr(Subscription, "CallbackType"):
        pytest.skip("this distro takes the public way already")
    change, line = CHANGES[part]
    params = tmp_path / "params.yaml"
    params.write_text(dlsq("params", save(paper_document("relay"), tmp_path)).out)
    arguments = "--ros-args", "--params-file", params
    others = [f"agent:a{at}" for at in (2, 3, 4)] + [
        f"emulator:dlsq_emulator_a{at}" for at in (1, 2, 3, 4)
    ]
    code = f"{change}\nimport sys, dlsq_ros.ros.nodes.main as main; sys.exit(main.host())"
    with (
        Started(sys.executable, "-m", "dlsq_ros.nodes", *others, *arguments, domain=probe.domain),
        Started(sys.executable, "-c", code, "agent:a1", *arguments, domain=probe.domain) as changed,
    ):
        probe.report("a1", lambda one: one["level"] == 0)
        assert not line or changed.stderr.count(line) == 1


#: What a later release might do when a service's `send_response` is assigned to.
SETTERS = {"refuses": "None", "ignores": "lambda *_: None"}
SEALED_SERVICES = """
import importlib.metadata, sys, rclpy.service
import dlsq_ros.ros.nodes.main as main
send = rclpy.service.Service.send_response
rclpy.service.Service.send_response = property(send.__get__, {setter})
if importlib.metadata.version("rclpy").startswith("7."):  # Jazzy's crashes on the public way
    import rclpy.experimental
    del rclpy.experimental.EventsExecutor
sys.exit(main.host())
"""


@pytest.mark.parametrize("change", SETTERS)
def test_a_service_that_waits_falls_back_to_the_public_way(probe, change):
    from std_srvs.srv import Trigger

    code = SEALED_SERVICES.format(setter=SETTERS[change])
    arguments = "agent:a1", "--ros-args", "-p", "rows:=[[1]]", "-p", "solver.method:=relay"
    with Started(sys.executable, "-c", code, *arguments, domain=probe.domain) as changed:
        ticks = probe.report("a1")["ticks"]
        if change == "ignores":
            assert "call it again" in probe.call(Trigger, "/a1/tare").message
            probe.spin(1)
        # With no samples, it waits 5 s for a steady load.
        reply = probe.call(Trigger, "/a1/tare", patience=12)
        assert (reply.success, "call it again" in reply.message) == (False, False)
        assert probe.report("a1")["ticks"] - ticks > 100  # its timers went on
        assert changed.stderr.count("use async callbacks") == 1


def test_one_topics_qos_override_reaches_no_other(probe, tmp_path):
    from rclpy.qos import ReliabilityPolicy

    from harness.live import node_command

    given = ("rows:=[[1]]", "solver.method:=relay")
    given += ("qos_overrides./agent/estimate.publisher.reliability:=best_effort",)
    command = node_command("agent", *(word for one in given for word in ("-p", one)))
    with Started(*command, domain=probe.domain):
        estimate, solution = (
            probe.until(lambda topic=topic: probe.node.get_publishers_info_by_topic(topic))[0]
            for topic in ("/agent/estimate", "/agent/solution")
        )
    assert estimate.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT
    assert solution.qos_profile.reliability == ReliabilityPolicy.RELIABLE
