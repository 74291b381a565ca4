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
_CIRCLE = np.array([np.cos(_ANGLES := np.linspace(0, math.tau, 33)), np.sin(_ANGLES)])


def draw(scenario: Scenario, reports: Mapping[str, AgentReport], stamp: Any) -> MarkerArray:
    """Replaces whatever was drawn before."""
    sensors = {name: _sensors(scenario, name, report) for name, report in reports.items()}
    every = np.array([place for places in sensors.values() for place in places] or [[0.0] * 3])
    size = max(float(np.ptp(every, axis=0).max()), 1.0) / 40
    frames = (scenario.roles()[0].frame, *(report.frame for report in reports.values()))
    frame = next(filter(None, frames), "map")
    markers = [Marker(action=Marker.DELETEALL)]

    def add(group: str, kind: int, points: Sequence[Any], width: float, colour: Any) -> Any:
        marker = Marker(ns=group, id=len(markers), type=kind)
        marker.header.stamp, marker.header.frame_id = stamp, frame
        marker.points = [Point(**dict(zip("xyz", map(float, one), strict=False))) for one in points]
        marker.scale.x = marker.scale.y = marker.scale.z = width
        marker.color = ColorRGBA(**dict(zip("rgb", colour, strict=True)), a=1.0)
        markers.append(marker)
        return marker

    links = [
        end
        for name, member in scenario.members.items()
        for other in member.settings.listens_to
        if sensors[name] and sensors[other]
        for end in (sensors[name][0], sensors[other][0])
    ]
    if links:
        add("links", Marker.LINE_LIST, links, size / 8, _GREY)
    for name, report in reports.items():
        colour = _COLOURS[report.status]
        if sensors[name]:
            add("sensors", Marker.CUBE_LIST, sensors[name], size, colour)
            label = add("names", Marker.TEXT_VIEW_FACING, [], 1.5 * size, colour)
            x, y, z = map(float, sensors[name][0])
            label.text, label.pose.position = name, Point(x=x, y=y, z=z + 2 * size)
        if report.estimate:
            add("answers", Marker.SPHERE_LIST, [report.estimate], size / 2, colour)
        if report.estimate and report.covariance:
            variances, axes = np.linalg.eigh(np.reshape(report.covariance, (2, 2)))
            offsets = (_ELLIPSE * axes * np.sqrt(np.abs(variances)) @ _CIRCLE).T
            rim = np.pad(offsets, ((0, 0), (0, len(report.estimate) - 2))) + report.estimate
            add("ellipses", Marker.LINE_STRIP, list(rim), size / 8, colour)
    return MarkerArray(markers=markers)


def _sensors(scenario: Scenario, name: str, report: AgentReport) -> list[Sequence[float]]:
    measures = scenario.members[name].settings.measures
    places = report.places if len(report.places) == len(measures) else [None] * len(measures)
    return [
        anchor
        for one, place in zip(measures, places, strict=True)
        if place or not one.topic
        for anchor in one.model.anchors((place or one.pose)[:3], one.constants)  # type: ignore[arg-type]
    ]
