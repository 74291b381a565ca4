"""Private. What every executable does about its own process. Imports nothing heavy."""

import os
import signal
import sys
from importlib.util import find_spec

from dlsq_ros.estimation.core.errors import DlsqError, InputError

#: As in package.xml, which is not installed where Python could find it.
VERSION = "0.5.0"

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def limit_threads() -> None:
    """One BLAS thread, unless the user chose a number. Call before numpy is imported."""
    if not any(name in os.environ for name in _THREAD_VARIABLES):
        os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))


def stop_requests() -> list[int]:
    """A list that fills as stop signals arrive. An exception could strike inside any call."""
    received: list[int] = []
    for number in STOP_SIGNALS:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
            signal.signal(number, lambda arrived, _: received.append(arrived))
    return received


def require_ros() -> None:
    if find_spec("rclpy") is None:
        raise DlsqError(
            "running live needs ROS 2, and rclpy was not found. Source your ROS install. With "
            "none, install the extra dlsq_ros[ros]: in the checkout, pip install '.[ros]'. "
            "`dlsq simulate` needs neither"
        )


def printable(text: str) -> str:
    """Without the control characters that a terminal would obey."""
    return "".join(letter if letter.isprintable() or letter == "\n" else "?" for letter in text)


def complain(error: DlsqError) -> int:
    """Print the error's one message, and return the exit status that goes with it."""
    print(f"error: {printable(str(error))}", file=sys.stderr)
    return 2 if isinstance(error, InputError) else 1
