"""A team's records, as they are saved."""

from collections.abc import Mapping
from typing import Any

from srwo_ros.core.errors import ModelError
from srwo_ros.core.estimators.base import Estimator
from srwo_ros.core.readings.encounter import robot_of
from srwo_ros.core.sources.table import BANNED, TRUSTED
from srwo_ros.core.team.setting import LONE, Setting

_OVERRIDES = {"trusted": TRUSTED, "banned": BANNED}


def exported(estimators: Mapping[str, Estimator]) -> dict[str, Any]:
    """A lone robot's are its estimator's."""
    observers = {name: each.export_records() for name, each in estimators.items()}
    ids = sorted({name for each in observers.values() for name in each["source_ids"]})
    return observers.get(LONE) or {"estimator": "Team", "joint": False, "source_ids": ids, "observers": observers}


def by_robot(content: Mapping[str, Any], setting: Setting) -> dict[str, Mapping[str, Any]]:
    """What each robot's estimator can import."""
    if ("observers" in content) == (LONE in setting.names):
        raise ModelError(f"it was saved for {'a team' if 'observers' in content else 'one robot'}")
    if "observers" not in content:
        return {LONE: content}
    found: dict[str, Mapping[str, Any]] = {}
    for name, own in content["observers"].items():
        found |= {name: own} if "columns" in own else _migrated(name, own, setting)
    return found


def _migrated(name: str, own: Mapping[str, Any], setting: Setting) -> dict[str, Mapping[str, Any]]:
    """Release 0.1 kept only the calibration and the operator's word of a team with sightings, in one or in each."""
    found: dict[str, Mapping[str, Any]] = {}
    ids = sorted({*own["calibration"], *own["overrides"]})
    for robot in {name} if name else set(map(robot_of, ids)):
        mine = [each for each in ids if name or robot_of(each) == robot]
        found[robot] = {
            "estimator": "AdaptiveEstimator",
            "state_names": setting.model.state_names,
            "source_ids": mine,
            "columns": {"override": [_OVERRIDES.get(own["overrides"].get(each), 0) for each in mine]},
            "calibration": {
                each: {"applied": [], **own["calibration"][each]} for each in mine if each in own["calibration"]
            },
        }
    return found
