"""What a message leaves open and the other topics show: a velocity's axes, and the fluid that a pressure is of."""

from collections.abc import Sequence

import numpy as np

from srwo_ros.diagnosis.setup import traits
from srwo_ros.diagnosis.setup.hints import words_of
from srwo_ros.diagnosis.setup.pressures import LEAST_DIVE, pressures_of, reads_depth_of
from srwo_ros.diagnosis.setup.survey import Topic
from srwo_ros.diagnosis.setup.tracks import LEAST_POINTS
from srwo_ros.messages.fluid_pressure import FLUID_PRESSURE

_COURSE_SPAN = 1.0
"""Seconds before and after a moment, between whose fixes the course is taken."""
_LEAST_COURSE = 1.0
"""Metres between those fixes, under which their noise decides the course."""
_ALONG, _ACROSS = 0.15, 0.3
"""Radians under which a velocity usually points one way, and over which it does not."""


def settle_conventions(topics: Sequence[Topic]) -> None:
    """Adds `twist_in_world` or `fluid` to the keys of each topic for which the data decide it."""
    receivers = [each for each in topics if each.kind.is_fix and traits.has_place(each)]
    for topic in topics:
        if topic.known or not topic.blocks:
            continue
        if topic.kind.is_twist and topic.alive("vy"):
            verdicts = {_is_along_course(topic, each) for each in receivers} - {None}
            if len(verdicts) == 1:
                topic.keys = topic.keys | {"twist_in_world": verdicts.pop()}
        elif topic.kind is FLUID_PRESSURE and _dives(topic, topics):
            topic.keys = topic.keys | {"fluid": "sea_water"}


def _is_along_course(topic: Topic, receiver: Topic) -> bool | None:
    """True if it points as the fixes move, False if along its own x axis instead, and None if both or neither."""
    times, forward, sideways = topic.sample.known("vx", "vy")
    velocities, track = forward + 1j * sideways, receiver.track
    courses = track.at(times + _COURSE_SPAN) - track.at(times - _COURSE_SPAN)
    moving = (np.abs(courses) > _LEAST_COURSE + 8 * receiver.fine_track.noise) & (velocities != 0)
    if moving.sum() < LEAST_POINTS:
        return None
    off_course = np.percentile(np.abs(np.angle(velocities[moving] / courses[moving])), 75)
    # Reversing is along the axis too.
    off_axis = np.percentile(np.abs(np.angle(velocities[moving] ** 2)), 75) / 2
    if off_course < _ALONG and off_axis > _ACROSS:
        return True
    if off_axis < _ALONG and off_course > _ACROSS:
        return False
    return None


def _dives(gauge: Topic, topics: Sequence[Topic]) -> bool:
    """In a pool or a mountain lake, a pressure of water is no higher than one of air may be."""
    pascals = pressures_of(gauge)[1]
    if not len(pascals) or np.ptp(np.percentile(pascals, [2, 98])) < LEAST_DIVE:
        return False
    return any("dvl" in words_of(each.name) or reads_depth_of(each, gauge) for each in topics)
