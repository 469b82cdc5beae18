"""robot_localization's services between latitude and longitude and the world frame."""

from collections.abc import Callable
from typing import Any

import numpy as np

from srwo_ros.config.schema import Config
from srwo_ros.config.sources import kind_of
from srwo_ros.core.algebra.rotations import angles_of, rotations_of
from srwo_ros.core.limits import MAX_MAGNITUDE
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.nodes.available import message_class
from srwo_ros.nodes.pipeline import Pipeline
from srwo_ros.nodes.runtime import ThrottledLog
from srwo_ros.outputs.spatial import is_spatial


def is_geodetic(config: Config, model: MotionModel) -> bool:
    """Whether the world has a place on the Earth, or will get one from a fix."""
    has_fixes = any(kind_of(source).is_fix and not source.ignored for source in config.sources.values())
    return is_spatial(model.state_names) and bool(config.datum or has_fixes)


class Geodesy:
    """Their replies cannot say no, so while there is no datum they hold NaN."""

    def __init__(self, pipeline: Pipeline, log: ThrottledLog) -> None:
        self._pipeline, self._origin, self._log = pipeline, pipeline.inputs.origin, log

    def services(self) -> dict[str, tuple[Any, Callable[[Any, Any], Any]]]:
        """The type and the callback of each service whose type is installed."""
        offered = {
            "fromLL": ("FromLL", self._from_one),
            "fromLLArray": ("FromLLArray", self._from_many),
            "toLL": ("ToLL", self._to_geodetic),
            "datum": ("SetDatum", self._set_datum),
        }
        return {
            name: (found, callback)
            for name, (kind, callback) in offered.items()
            if (found := message_class(f"robot_localization/srv/{kind}"))
        }

    def _set_datum(self, request: Any, response: Any) -> Any:
        place, turn = request.geo_pose.position, request.geo_pose.orientation
        datum = [place.latitude, place.longitude, place.altitude]
        if not (np.abs(datum) <= [90, 360, MAX_MAGNITUDE]).all():
            self._log.notice(f"the datum {datum} is refused; give degrees of latitude and longitude, and metres")
            return response
        rotations, given = rotations_of(np.array([[turn.x, turn.y, turn.z, turn.w]]))
        heading = float(angles_of(rotations)[0, 2]) if given[0] else 0.0
        self._pipeline.move_origin(datum, heading)
        self._log.info(f"the datum is {datum}, with the heading {heading:.4g}; the estimate starts again from a fix")
        return response

    def _from_one(self, request: Any, response: Any) -> Any:
        response.map_point = self._local(request.ll_point)
        return response

    def _from_many(self, request: Any, response: Any) -> Any:
        response.map_points = list(map(self._local, request.ll_points))
        return response

    def _to_geodetic(self, request: Any, response: Any) -> Any:
        given, found = request.map_point, response.ll_point
        geodetic = (
            self._origin.to_geodetic(np.array([given.x, given.y, given.z])) if self._has_datum() else [np.nan] * 3
        )
        found.latitude, found.longitude, found.altitude = geodetic
        return response

    def _local(self, given: Any) -> Any:
        point, position = message_class("geometry_msgs/msg/Point")(), [np.nan] * 3
        if self._has_datum() and abs(given.latitude) <= 90 and abs(given.longitude) <= 360:
            # A waypoint that is given with no altitude is meant to be on the ground.
            geodetic = np.array([[given.latitude, given.longitude, given.altitude or np.nan]])
            position = np.nan_to_num(self._origin.to_local(geodetic)[0]).tolist()
        point.x, point.y, point.z = position
        return point

    def _has_datum(self) -> bool:
        if not self._origin.datum:
            self._log.warn("datum", "a position cannot be converted before the first fix; wait for one, or set datum")
        return bool(self._origin.datum)
