"""The measured noise, as the covariances that a driver should declare."""

from collections.abc import Mapping, Sequence

import numpy as np

from srwo_ros.core.algebra.rotations import matrix_of
from srwo_ros.core.text import printable
from srwo_ros.export.learned import Form, Learned
from srwo_ros.export.parameters import Controller, document
from srwo_ros.export.wheels import is_wheels
from srwo_ros.messages.axes import ANGLES, FORCES, RATES, TWIST
from srwo_ros.messages.imu import IMU
from srwo_ros.messages.odometry import ODOMETRY

_SURE_VARIANCE = 0.4
"""The largest relative standard deviation of a variance that is written, which is a fifth in the noise itself."""
_COVERED = 0.9
"""The share of a sensor's axis that measured axes of the base must make up, for its variance to be known."""
_OF_IMU = {
    "static_covariance_orientation": ANGLES,
    "static_covariance_angular_velocity": RATES,
    "static_covariance_linear_acceleration": FORCES,
}
_TWIST_DIAGONAL = "twist_covariance_diagonal"

_Variances = dict[str, float]


def covariances(sources: Sequence[Learned], controller: Controller) -> Form:
    """A YAML document for each topic whose driver may be ros2_control's, and a comment for any other."""
    notes = list[str]()
    by_topic: dict[str, tuple[list[Learned], _Variances]] = {}
    for source in sources:
        if variances := _in_sensor_axes(_sure_variances(source, notes), source):
            readers, known = by_topic.setdefault(source.input.get("topic", source.name), ([], {}))
            readers.append(source)
            known.update(variances)
    comments, documents = list[str](), list[str]()
    for topic, (readers, variances) in by_topic.items():
        listed = ", ".join(f"{value} {_rounded(variance)}" for value, variance in variances.items())
        measured, message = f"{topic}: the measured variances are {listed}.", readers[0].input.get("message")
        lines = []
        if message == IMU.name:
            lines = _of_imu(measured, variances)
        elif message == ODOMETRY.name and any(map(is_wheels, readers)):
            lines = _of_wheels(measured, variances, controller)
        if lines:
            documents += ["---"] * bool(documents) + lines
        else:
            comments.append(f"# {printable(measured)}")
    return Form(comments + documents, notes)


def _sure_variances(source: Learned, notes: list[str]) -> _Variances:
    figures = source.figures("variance")
    if figures and (keys := source.input.get("converted_by")):
        notes.append(f"the noise of {source.name} is left out, since its messages have to be converted by `{keys[0]}`")
        return {}
    sure = {value: each.value for value, each in figures.items() if each.relative_deviation <= _SURE_VARIANCE}
    if unsure := [value for value in figures if value not in sure]:
        notes.append(
            f"the variance of {source.name}'s {', '.join(unsure)} is mostly assumed, "
            "since only white noise can be measured without a truth"
        )
    return sure


def _in_sensor_axes(variances: _Variances, source: Learned) -> _Variances:
    """The estimator reads vectors in the axes of the base, and a driver declares them in its own."""
    rotation = matrix_of(np.array(source.input.get("mount", {}).get("rpy", [0.0, 0.0, 0.0])))
    turned = dict(variances)
    for vector in (TWIST[:3], RATES, FORCES):
        in_base = np.array([turned.pop(name, 0.0) for name in vector])
        for name, shares in zip(vector, rotation.T**2, strict=True):
            if (covered := shares[in_base > 0].sum()) >= _COVERED:
                turned[name] = float(shares @ in_base / covered)
    return turned


def _of_imu(measured: str, variances: _Variances) -> list[str]:
    diagonals = {name: _filled(axes, variances) for name, axes in _OF_IMU.items()}
    values: dict[str, float | list[float]] = {
        name: np.diag(diagonal).ravel().tolist() for name, diagonal in diagonals.items() if diagonal
    }
    remark = "If ros2_control publishes it, set these. An axis that was not measured has the largest that was."
    return document([measured, remark], ["imu_sensor_broadcaster"], values)


def _of_wheels(measured: str, variances: _Variances, controller: Controller) -> list[str]:
    if given := controller.numbers(_TWIST_DIAGONAL, len(TWIST)):
        diagonal = [_rounded(variances.get(name, old)) for name, old in zip(TWIST, given, strict=True)]
        others = "is as it was"
    else:
        diagonal = _filled(TWIST[:3], variances) + _filled(RATES, variances)
        others = "has the largest of its kind that was"
    if len(diagonal) < len(TWIST):
        return []
    remark = f"If diff_drive_controller publishes it, set this. An axis that was not measured {others}."
    return document([measured, remark], controller.node, {_TWIST_DIAGONAL: diagonal})


def _filled(axes: Sequence[str], variances: Mapping[str, float]) -> list[float]:
    """A zero would tell a filter that an axis is exact. Empty if none was measured."""
    known = [variances[name] for name in axes if name in variances]
    return [_rounded(variances.get(name, max(known))) for name in axes] if known else []


def _rounded(variance: float) -> float:
    return float(f"{variance:.3g}")
