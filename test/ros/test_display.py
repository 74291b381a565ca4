"""When the monitor prints anew."""

import pytest

from dlsq_ros import AgentReport, Outcome
from dlsq_ros.ros.status.display import has_news


def shown(bar):
    return Outcome(("mass",), None, {"a": AgentReport("ok", "ok", (5.0,), (bar,))})


@pytest.mark.parametrize(
    ("bar", "is_news"), [(7.6, False), (5.0, False), (0.015, True), (80, True)]
)
def test_a_bar_that_has_shrunk_or_grown_severalfold_is_news(bar, is_news):
    assert has_news(shown(bar), shown(7.6)) == is_news
