"""A node that reads its topics once a tick must still know when each message came."""

import time
from functools import partial

import pytest

pytestmark = [pytest.mark.ros, pytest.mark.distro]


def with_no_receipt(queued, subscription, key):
    for _, message, info in queued(subscription, key):
        info = {**info, "received_timestamp": 0}
        yield info[key], message, info


@pytest.mark.parametrize("as_on_cyclone", [False, True])
def test_polled_messages_keep_their_order_across_topics_and_their_times_of_arrival(
    probe, monkeypatch, as_on_cyclone
):
    from std_msgs.msg import Int32

    from dlsq_ros.ros.nodes import inbox
    from dlsq_ros.ros.nodes.base import BaseNode
    from dlsq_ros.ros.nodes.host import Host
    from dlsq_ros.ros.nodes.qos import EVERY_SAMPLE

    if as_on_cyclone:
        monkeypatch.setattr(
            inbox, "get_rmw_implementation_identifier", lambda: "rmw_cyclonedds_cpp"
        )
        monkeypatch.setattr(inbox, "queued", partial(with_no_receipt, inbox.queued))
    node, heard, sent = BaseNode("reader", Host(), context=probe.node.context), [], []
    node.inbox.start_polling()

    def hear(message, _):
        heard.append((message.data, node.inbox.arrival()))

    publishers = []
    for topic in ("even", "odd"):
        subscription = node.inbox.subscribe(Int32, topic, hear, EVERY_SAMPLE, raw=False)
        assert subscription not in list(node.subscriptions)
        publishers.append(probe.node.create_publisher(Int32, topic, 10))
        probe.until(publishers[-1].get_subscription_count)
    for number in range(4):
        before = node.now()
        publishers[number % 2].publish(Int32(data=number))
        time.sleep(0.2)
        sent.append((before, node.now()))
    node.inbox.collect()
    node.destroy_node()
    assert [number for number, _ in heard] == [0, 1, 2, 3]
    for (_, arrival), (before, after) in zip(heard, sent, strict=True):
        assert before - 0.05 < arrival < after


def test_on_simulated_time_no_message_on_the_clock_wakes_a_node_that_polls(probe):
    from rclpy.parameter import Parameter
    from rclpy.time import Time
    from rosgraph_msgs.msg import Clock

    from dlsq_ros.ros.nodes.base import BaseNode
    from dlsq_ros.ros.nodes.host import Host

    overrides = [Parameter("use_sim_time", value=True)]
    node = BaseNode("reader", Host(), context=probe.node.context, parameter_overrides=overrides)
    node.inbox.start_polling()
    assert not list(node.subscriptions)
    clock = probe.node.create_publisher(Clock, "/clock", 10)

    def has_the_time():
        clock.publish(Clock(clock=Time(seconds=7).to_msg()))
        node.inbox.collect()
        return node.now() == 7 == node.get_clock().now().nanoseconds / 1e9

    probe.until(has_the_time)
    node.destroy_node()
