"""Publishes an agent's answer in types that other tools take as they are."""

import numpy as np
from sensor_msgs.msg import JointState

from dlsq_ros.estimation.agent.agent import Agent
from dlsq_ros.formats.messages.installed import message_class
from dlsq_ros.scenario.model import Member

from ..deployment.type_checks import answer_writer
from ..status import topics
from .base import BaseNode


class AnswerTopics:
    def __init__(self, node: BaseNode, member: Member) -> None:
        settings = member.settings
        self._node = node
        self._unknowns = settings.names
        topic = topics.of_agent(settings.name, topics.SOLUTION)
        self._solutions = node.publisher(JointState, topic)
        self._outputs = [
            (
                node.publisher(message_class(one.type), one.topic),
                answer_writer(one, self._unknowns),
                1 / one.rate if one.rate else 0.0,
            )
            for one in member.outputs
        ]
        self._is_wanted = False
        self._frame = settings.frame
        #: By topic, when its next message is due.
        self._due: dict[str, float] = {}
        self._wanted_outputs = self._outputs[:0]

    def look_for_listeners(self) -> None:
        """Asking DDS costs too much for every tick."""
        self._is_wanted = bool(self._solutions.get_subscription_count())
        self._wanted_outputs = [pair for pair in self._outputs if pair[0].get_subscription_count()]

    def publish(self, agent: Agent, now: float) -> None:
        """Only to those who listen, and only with an error bar."""
        outputs = self._wanted_outputs
        is_wanted = self._is_wanted
        if not (outputs or is_wanted) or (covariance := agent.covariance()) is None:
            return
        estimate = agent.estimate()
        rate = agent.rate()
        assert estimate is not None
        stamp = self._node.stamp(now)
        if is_wanted:
            solution = JointState(name=self._unknowns, position=estimate.tolist())
            solution.header.stamp, solution.header.frame_id = stamp, self._frame
            solution.velocity = [] if rate is None else rate.tolist()
            solution.effort = np.sqrt(np.abs(covariance.diagonal())).tolist()
            self._solutions.publish(solution)
        for publisher, writer, period in outputs:
            due = min(self._due.get(publisher.topic_name, now), now + period)  # time may go back
            if now >= due:
                self._due[publisher.topic_name] = max(due + period, now + period / 2)
                publisher.publish(writer.write(estimate, covariance, stamp, agent.sensor.frame))
