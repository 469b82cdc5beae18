"""Sorts a source's values into channels."""

from collections.abc import Iterator, Sequence
from typing import Any

from srwo_ros.core import tuning
from srwo_ros.core.filter import channels
from srwo_ros.core.filter.channels import Channel, Value
from srwo_ros.core.filter.kinematics import Kinematics
from srwo_ros.core.filter.motion import Motion
from srwo_ros.core.filter.sightings import MarkerChannel, SightingChannel
from srwo_ros.core.models.body import ATTITUDE, FORCE, POSITION, RATES, VELOCITY
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.quantity import FORCES, Quantity
from srwo_ros.core.models.sensor import Geometry, SensorModel

_OF_LANDMARKS = {"range": Quantity.RANGE, "distance": Quantity.RANGE, "bearing": Quantity.BEARING}
_POSE = -1
"""Stands for both of a pose's vectors, where the others are known by their first axis."""

Groups = dict[tuple[int, int | None], list[Value]]
"""A source's values by their body's number, and by which of its vectors they read. None is no vector."""


def grouped_values(sensor: SensorModel, model: MotionModel) -> Groups:
    """Rates come first, so that a pose is compared with the state that they lead to."""
    groups: Groups = {}
    for place, name in enumerate(sensor.value_names):
        body, value = _value_of(sensor, model, place, name)
        vector = None
        if value.axis >= 0 and sensor.geometry is not Geometry.OWN:
            vector = _POSE if value.axis < VELOCITY else value.axis - value.axis % 3
        if value.quantity is Quantity.RANGE and sensor.dimension > 1:
            value.habits = value.habits._replace(least_fault=tuning.LEAST_SIGHTED_FAULT)
        is_compass = value.quantity is Quantity.HEADING and "x" not in sensor.value_names
        # A body that can tilt would otherwise tip over, so as to make its gyro turn as the compass does.
        if is_compass and len(model.bodies[body].attitude) > 1:
            value.habits = value.habits._replace(correlated=tuning.LEAST_COMPASS_ERROR)
        groups.setdefault((body, vector), []).append(value)
    order = RATES, FORCE, VELOCITY, _POSE, None
    return dict(sorted(groups.items(), key=lambda group: order.index(group[0][1])))


def _value_of(sensor: SensorModel, model: MotionModel, place: int, name: str) -> tuple[int, Value]:
    state, is_angle = name.removeprefix("world_"), place in sensor.angles
    if sensor.geometry is Geometry.MARKER:
        return 0, Value(name, Quantity.MARKER, place, -1, -1, is_angle=False)
    if sensor.geometry is Geometry.SIGHTING:
        value = Value(name, Quantity.BEARING if is_angle else Quantity.RANGE, place, -1, -1, is_angle=is_angle)
        value.is_sighted = True
        return 0, value
    if name in sensor.forces:
        axis = FORCES.index(name)
        quantity = Quantity.FORCE if len(model.bodies[0].attitude) > 1 else Quantity.LEVEL_FORCE
        return 0, Value(name, quantity, place, FORCE + axis, len(model.state_names) + axis, is_angle=False)
    if state not in model.state_names:
        is_known = sensor.geometry is Geometry.LANDMARK or name == "range"
        number = next((at for at, body in enumerate(model.bodies) if "x" in body.position), 0)
        return number, Value(
            name, _OF_LANDMARKS[name] if is_known else Quantity.OTHER, place, -1, -1, is_angle=is_angle
        )
    element = model.state_names.index(state)
    number = next((at for at, body in enumerate(model.bodies) if state in body.axes()), 0)
    body, quantity = model.bodies[number], model.quantities[element]
    if len(body.attitude) > 1 and sensor.value_names == tuple(body.position[2:]):
        quantity = Quantity.HEIGHT
    elif len(body.attitude) > 1 and quantity is Quantity.TURN_RATE and not {*body.velocity} & {*sensor.value_names}:
        quantity = Quantity.GYRO
    return number, Value(name, quantity, place, body.axes().get(state, -1), element, is_angle=is_angle)


def channels_of(
    source_id: str, sensor: Any, groups: Groups, bodies: Sequence[Kinematics], motion: Motion, gravity: float
) -> Iterator[Channel]:
    """`gravity` is how much more of that the sensor's accelerometer feels than the state's force has."""
    geometry = sensor.geometry
    for (number, vector), values in groups.items():
        body = bodies[number]
        if geometry is Geometry.LANDMARK:
            x, y, z = [*sensor.position.tolist(), 0.0][:3]
            counts = [
                float(axis < sensor.given_axes and body.elements[POSITION + axis] >= 0) for axis in range(ATTITUDE)
            ]
            yield channels.LandmarkChannel(source_id, values, body, (x, y, z), (counts[0], counts[1], counts[2]))
        elif geometry is Geometry.SIGHTING:
            yield SightingChannel(source_id, values, body, is_foreign=sensor.is_foreign)
        elif geometry is Geometry.MARKER:
            yield MarkerChannel(source_id, values, body, is_fixed=sensor.is_fixed)
        elif vector is None:
            matrix = sensor.observation if geometry is Geometry.LINEAR else None
            yield channels.ModelChannel(source_id, values, body, motion, matrix, sensor)
        elif vector == _POSE:
            yield channels.PoseChannel(source_id, values, body, has_field=geometry is Geometry.FIELD)
        elif vector == VELOCITY:
            yield channels.SpeedChannel(source_id, values, body, in_world=geometry is Geometry.WORLD_TWIST)
        elif vector == RATES:
            yield channels.TurnChannel(source_id, values, body, in_world=geometry is Geometry.WORLD_TWIST)
        else:
            yield channels.ForceChannel(source_id, values, body, gravity)
