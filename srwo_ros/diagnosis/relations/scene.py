"""All that bears witness under one configuration."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from srwo_ros.config.schema import Config
from srwo_ros.diagnosis.evidence import Evidence
from srwo_ros.diagnosis.series import Curve, Series
from srwo_ros.messages.axes import ANGLES, POSE, TWIST

_Found = TypeVar("_Found")
_KINDRED = dict(zip(POSE + TWIST, TWIST + POSE, strict=True))
_SIDEWAYS_SHARE = 0.15


class Scene:
    """`heard` has the sources that sent anything. `series` has those that gave enough, and then the witnesses.

    Scenes of one excerpt share `kept`, so that a trial works out only what it changes.
    """

    def __init__(self, evidence: Evidence, config: Config, kept: dict[Any, Any]) -> None:
        self.evidence, self.config, self._kept = evidence, config, kept
        found = evidence.all_series(config)
        self.heard = [each for each in found if each.used]
        self.series = [each for each in found if len(each.times)]
        self.used = [each for each in self.series if each.used]
        for device in dict.fromkeys(each.device for each in self.used if each.topic):
            own = [each for each in self.series if each.device == device]
            unfit = [each for each in config.sources.values() if each.ignored and each.topic == own[0].config.topic]
            self.series += self.once(_bystanders, tuple(name for each in unfit for name in each.measures or ()), *own)

    def once(self, function: Callable[..., _Found], *arguments: Any) -> _Found:
        """What the function gives."""
        if (key := (function, *arguments)) not in self._kept:
            self._kept[key] = function(*arguments)
        found: _Found = self._kept[key]
        return found

    def readings_of(self, curve: Curve) -> list[Curve]:
        """A witness may share the mistake that a source of its topic has been mended of."""
        if not curve.series.used and curve.names[0] in ANGLES[:2]:
            # Which way a tilt counts goes with conventions that nothing has checked.
            return [curve, self.once(Curve.times_factor, curve, -1)]
        kin = _KINDRED.get(curve.names[0]) if not curve.series.used else None
        own = [each for each in self.used if each.device == curve.series.device and kin in each.measures]
        scales = [each.config.scale[each.measures.index(kin)] for each in own if kin and each.config.scale]
        return [curve, *(self.once(Curve.times_factor, curve, 1 / each) for each in scales[:1] if each != 1)]

    def giving(self, *names: str) -> list[Series]:
        """The sources in use that have one of these values, and the witnesses in which one changes."""
        return [each for each in self.series if (each.values.keys() if each.used else each.alive) & {*names}]

    def is_in_world(self, series: Series) -> bool:
        """Whether its velocity is in the world's axes."""
        told = series.config.twist_in_world or series.kind.is_in_world or "yaw" not in self.evidence.model.state_names
        return told and not series.kind.is_odometry and not series.config.command

    @cached_property
    def speeds(self) -> list[Series]:
        """The sources of a velocity in the body's axes. If none is in use, the changes of a pose may give one."""
        speeds = [each for each in self.giving("vx", "vy") if not self.is_in_world(each)]
        posed = [each for each in self.used if each.config.differential and {"x", "y", "yaw"} <= each.values.keys()]
        return speeds + [self.once(_paced, each) for each in posed if not any(other.used for other in speeds)]

    @cached_property
    def tracks(self) -> list[Curve]:
        """The places in the plane: those that are read, and those that a velocity adds up to."""
        tracks = [each.level("x", "y") for each in self.giving("x", "y") if {"x", "y"} <= each.values.keys()]
        tracks += [each.total("vx", "vy") for each in self.giving("vx", "vy") if self.is_in_world(each)]
        return tracks + self.once(_trilaterated, *(each for each in self.used if "range" in each.values))

    @cached_property
    def is_wheeled(self) -> bool:
        """Whether a source in use shows that it moves on the ground, the way that it points."""
        return any(
            np.abs(each.column("vy")).sum() + np.abs(each.fields.get("vz", 0)).sum()
            < _SIDEWAYS_SHARE * np.abs(each.column("vx")).sum()
            for each in self.speeds
            if each.used
        )


def _bystanders(unfit: tuple[str, ...], *sources: Series) -> list[Series]:
    """What their topic holds beside their values, and those that have been found `unfit`."""
    first = next(each for each in sources if each.used)
    taken = {name for each in sources for name in (*each.measures, *(each.config.fields or ()))}
    taken |= {*unfit, *(ANGLES if {*unfit} & {*ANGLES} else ())}
    values = {name: column for name, column in first.fields.items() if name not in taken}
    config = replace(first.config, ignored=True, measures=None, fields=None, scale=None, offset=None)
    return [replace(first, name=first.topic, config=config, measures=tuple(values), values=values)] if values else []


def _paced(series: Series) -> Series:
    paces = np.gradient(series.column("x", "y"), series.times) * np.exp(-1j * series.values["yaw"])
    return replace(series, values={"vx": paces.real, "vy": paces.imag})


def _trilaterated(*ranges: Series) -> list[Curve]:
    """The track that three or more ranges give. It stands for the first of them, and only bears witness."""
    found = [each for each in ranges if len(each.config.position or ()) > 1]
    if len(found) < 3:
        return []
    anchors, first = np.array([(each.config.position or ())[:2] for each in found]), found[0]
    squares = np.square([each.level("range").at(first.times) for each in found]) - np.square(anchors).sum(1)[:, None]
    design, whole = np.column_stack([-2 * anchors, np.ones(len(found))]), np.isfinite(squares).all(axis=0)
    if whole.mean() < 0.5 or np.linalg.matrix_rank(design) < 3:
        return []
    x, y, _ = np.linalg.lstsq(design, squares[:, whole], rcond=None)[0]
    track = replace(first, times=first.times[whole], values={"x": x, "y": y}, fields={}).level("x", "y")
    return [replace(track, names=("range",))]
