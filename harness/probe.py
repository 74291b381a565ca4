"""A plain rclpy node that knows nothing of the package: it publishes, listens and calls."""

import json
import time

import pytest
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from harness.live import environment, new_domain, wait_for

OK, WARN, ERROR = 0, 1, 2


class Probe:
    def __enter__(self):
        self.domain = new_domain()
        self._patch = pytest.MonkeyPatch()
        for name, value in environment(self.domain).items():
            if name.startswith("ROS_"):
                self._patch.setenv(name, value)
        self._context = rclpy.Context()
        rclpy.init(args=[], context=self._context, signal_handler_options=SignalHandlerOptions.NO)
        self.node = rclpy.create_node("probe", context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        #: The latest DiagnosticStatus by name, as a dict.
        self.status = {}
        self._clients = {}
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 50)
        return self

    def __exit__(self, *_):
        self.close()
        self._patch.undo()

    def close(self):
        """Call before stopping a large `dlsq run`, which sends SIGKILL to nodes slow to exit.

        Fast DDS 2.14 can segfault closing its shared-memory transport just after a peer is killed.
        """
        if self._context.ok():
            self._executor.shutdown()
            self.node.destroy_node()
            self._context.shutdown()

    def _on_diagnostics(self, message):
        for status in message.status:
            values = {pair.key: json.loads(pair.value) for pair in status.values}
            self.status[status.name] = {
                "level": status.level[0],
                "message": status.message,
                **values,
            }

    def another_node(self, name):
        """It only publishes, so nothing spins it."""
        return rclpy.create_node(name, context=self._context)

    def collect(self, kind, topic, qos=100):
        messages = []
        self.node.create_subscription(kind, topic, messages.append, qos)
        return messages

    def until(self, condition, timeout=60):
        def spun():
            self._executor.spin_once(timeout_sec=0.02)
            return condition()

        try:
            return wait_for(spun, timeout, pause=0)
        except AssertionError:
            raise AssertionError(f"timed out; the last diagnostics: {self.status}") from None

    def spin(self, seconds):
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            self._executor.spin_once(timeout_sec=left)

    def drain(self, *collections):
        """Spin until none of these lists from `collect` grows any more."""
        while True:
            before = sum(map(len, collections))
            self.spin(0.5)
            if sum(map(len, collections)) == before:
                return

    def report(self, name, condition=lambda _: True, timeout=60):
        """The first new diagnostics of `name` that meet `condition`."""
        self.status.pop(name, None)
        self.until(lambda: name in self.status and condition(self.status[name]), timeout)
        return self.status[name]

    def ask(self, kind, service, **request):
        """The future of one call."""
        if service not in self._clients:
            self._clients[service] = self.node.create_client(kind, service)
        self.until(self._clients[service].service_is_ready)
        return self._clients[service].call_async(kind.Request(**request))

    def call(self, kind, service, patience=3, **request):
        for _ in range(5):  # a reply is lost if the server has not yet discovered the client
            future, deadline = self.ask(kind, service, **request), time.monotonic() + patience
            self.until(lambda future=future, end=deadline: future.done() or time.monotonic() > end)
            if future.done():
                return future.result()
        raise AssertionError(f"{service} did not answer")
