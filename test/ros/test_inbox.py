"""A node that reads its topics once a tick must still know when each message came."""

import time

import pytest

pytestmark = pytest.mark.ros


def test_polled_messages_keep_their_order_across_topics_and_their_times_of_arrival(probe):
    from std_msgs.msg import Int32

    from dlsq_ros.ros.nodes.base import EVERY_SAMPLE, BaseNode
    from dlsq_ros.ros.nodes.host import Host
    from dlsq_ros.ros.nodes.inbox import tells_receipt

    if not tells_receipt():
        pytest.skip("nodes do not poll under this middleware")
    node, heard, sent = BaseNode("reader", Host(), context=probe.node.context), [], []
    node.inbox.is_polled = True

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
