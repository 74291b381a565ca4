"""A sensor's driver, as a plain publisher on the probe's node."""

import time

import numpy as np


class Driver:
    """Publishes `message_at(seconds)` at `rate`, for as long as the probe spins.

    The seconds are of the epoch, and go into the header. After a pause of this process it catches
    up, so that the samples stay evenly spaced however busy the machine is.
    """

    def __init__(self, probe, kind, topic, rate, message_at):
        self.publisher = probe.node.create_publisher(kind, topic, 500)
        self._rate = rate
        self._caught_up_at = []
        self._message_at = message_at
        self._count = round(time.time() * rate)
        self.timer = probe.node.create_timer(max(1 / rate, 0.01), self.catch_up)

    def catch_up(self):
        now = time.time()
        while self._count + 1 <= now * self._rate:
            self._count += 1
            message = self._message_at(self._count / self._rate)
            if hasattr(message, "header"):
                stamp = message.header.stamp
                stamp.sec, stamp.nanosec = divmod(self._count * 10**9 // self._rate, 10**9)
            self.publisher.publish(message)
        self._caught_up_at.append(now)

    def lag_at(self, moments):
        """By how many seconds its samples were behind at each of these, of the epoch."""
        return lag_behind(self._caught_up_at, moments)


def drive_until(end, drivers):
    """Without spinning, which costs far more. `end` is of the epoch."""
    while time.time() < end:
        time.sleep(0.01)
        for driver in drivers:
            driver.catch_up()


def lag_behind(events, moments):
    """For each of the `moments`, the seconds since the last of the rising `events` before it."""
    events = np.array([0.0, *events])
    return moments - events[events.searchsorted(moments) - 1]
