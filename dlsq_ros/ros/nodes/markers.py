"""A picture of the network for RViz: sensors, links, and each agent's answer in its ellipse."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from dlsq_ros.estimation.agent.report import AgentReport
from dlsq_ros.scenario.model import Scenario

_GREY = 0.6, 0.6, 0.6
_COLOURS = {
    "ok": (0.1, 0.7, 0.2),
    "warn": (1.0, 0.7, 0.0),
    "error": (0.9, 0.1, 0.1),
    "stopped": _GREY,
}
#: Standard errors to the edge of an ellipse that holds 95%.
_ELLIPSE = math.sqrt(-2 * math.log(0.05))
_ANGLES = np.linspace(0, math.tau, 33)
_CIRCLE = np.array([np.cos(_ANGLES), np.sin(_ANGLES)])


class _Canvas:
    """Collects markers. `size` is the width of a sensor's cube, and all else scales with it."""

    def __init__(self, stamp: Any, frame: str, size: float) -> None:
        self._stamp = stamp
        self._frame = frame
        self.size = size
        self.markers = [Marker(action=Marker.DELETEALL)]

    def add(self, group: str, kind: int, points: Sequence[Any], scale: float, colour: Any) -> Any:
        marker = Marker(ns=group, id=len(self.markers), type=kind)
        marker.header.stamp = self._stamp
        marker.header.frame_id = self._frame
        marker.points = [Point(**dict(zip("xyz", map(float, one), strict=False))) for one in points]
        marker.scale.x = marker.scale.y = marker.scale.z = scale * self.size
        marker.color = ColorRGBA(**dict(zip("rgb", colour, strict=True)), a=1.0)
        self.markers.append(marker)
        return marker


def draw(scenario: Scenario, reports: Mapping[str, AgentReport], stamp: Any) -> MarkerArray:
    """Replaces whatever was drawn before."""
    sensors = {name: _sensors(scenario, name, report) for name, report in reports.items()}
    places = [place for own in sensors.values() for place in own] or [[0.0] * 3]
    extent = max(float(np.ptp(places, axis=0).max()), 1.0)
    frames = (scenario.roles()[0].frame, *(report.frame for report in reports.values()))
    canvas = _Canvas(stamp, next(filter(None, frames), "map"), extent / 40)
    _draw_links(canvas, scenario, sensors)
    for name, report in reports.items():
        if sensors[name]:
            _draw_sensors(canvas, name, sensors[name], _COLOURS[report.status])
        if report.estimate:
            _draw_answer(canvas, report.estimate, report.covariance, _COLOURS[report.status])
    return MarkerArray(markers=canvas.markers)


def _draw_links(canvas: _Canvas, scenario: Scenario, sensors: Mapping[str, Sequence[Any]]) -> None:
    ends = []
    for name, member in scenario.members.items():
        for other in member.settings.listens_to:
            if sensors[name] and sensors[other]:
                ends += [sensors[name][0], sensors[other][0]]
    if ends:
        canvas.add("links", Marker.LINE_LIST, ends, 1 / 8, _GREY)


def _draw_sensors(canvas: _Canvas, name: str, places: Sequence[Any], colour: Any) -> None:
    canvas.add("sensors", Marker.CUBE_LIST, places, 1.0, colour)
    x, y, z = map(float, places[0])
    label = canvas.add("names", Marker.TEXT_VIEW_FACING, [], 1.5, colour)
    label.text = name
    label.pose.position = Point(x=x, y=y, z=z + 2 * canvas.size)


def _draw_answer(
    canvas: _Canvas, estimate: Sequence[float], covariance: Sequence[float] | None, colour: Any
) -> None:
    canvas.add("answers", Marker.SPHERE_LIST, [estimate], 1 / 2, colour)
    if covariance:
        variances, axes = np.linalg.eigh(np.reshape(covariance, (2, 2)))
        offsets = (_ELLIPSE * axes * np.sqrt(np.abs(variances)) @ _CIRCLE).T
        rim = np.pad(offsets, ((0, 0), (0, len(estimate) - 2))) + estimate
        canvas.add("ellipses", Marker.LINE_STRIP, list(rim), 1 / 8, colour)


def _sensors(scenario: Scenario, name: str, report: AgentReport) -> list[Sequence[float]]:
    measures = scenario.members[name].settings.measures
    places = report.places if len(report.places) == len(measures) else [None] * len(measures)
    return [
        anchor
        for one, place in zip(measures, places, strict=True)
        if place or not one.topic
        for anchor in one.model.anchors((place or one.pose)[:3], one.constants)  # type: ignore[arg-type]
    ]
