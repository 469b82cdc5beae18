"""A run's tracks, for the comparison and the report, and as files for other tools."""

import json
import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from srwo_ros.config.robots import is_robot_name
from srwo_ros.core.arrays import Flags, Floats, Ints
from srwo_ros.core.limits import UNKNOWN_VARIANCE
from srwo_ros.frames.origin import Origin
from srwo_ros.logs.trajectory import Trajectory, trajectory_of, tum_lines
from srwo_ros.outputs.spatial import is_spatial
from srwo_ros.replay.thinning import Trace
from srwo_ros.replay.track_rows import TrackRows

LIVE, SMOOTHED = "live", "smoothed"
_MOST_ROWS, _MOST_OF_SEVERAL = 60_000, 2000


class Track(NamedTuple):
    """One robot's states, which have these `names`."""

    names: Sequence[str]
    stamps: Ints
    states: Floats
    variances: Floats
    is_placed: Flags

    def poses(self) -> Trajectory:
        """Where it knew its place."""
        return trajectory_of(self.stamps, self.names, self.states).take(self.is_placed).ordered()


Tracks = Mapping[str, Mapping[str, Track]]
"""By `LIVE` or `SMOOTHED`, and then by robot."""


def best_of(tracks: Tracks) -> Mapping[str, Track]:
    """By robot."""
    return tracks.get(SMOOTHED, tracks[LIVE])


def tracks_of(kinds: Mapping[str, TrackRows], names: Sequence[str], *, with_names: bool, whole: bool) -> Tracks:
    """From the rows of `LIVE`, and perhaps of `SMOOTHED`. A long one is thinned, unless it is wanted `whole`."""
    found, most = {}, np.inf if whole else _MOST_OF_SEVERAL if with_names else _MOST_ROWS
    for kind, written in kinds.items():
        traces = dict[str, tuple[int, Trace]]()
        for robot, stamps, rows in written.pieces():
            start, trace = traces.setdefault(robot, (int(stamps[0]), Trace(most)))
            trace.extend(np.column_stack([stamps - start, rows]))
        found[kind] = {name: _track(names, start, each.rows()) for name, (start, each) in sorted(traces.items())}
    return found


def _track(names: Sequence[str], start: int, rows: Floats) -> Track:
    states, variances = np.hsplit(rows[:, 1:], 2)
    is_placed = variances[:, names.index("x") if "x" in names else 0] < UNKNOWN_VARIANCE / 4
    if not is_placed.any():
        # Dead reckoning from an unknown place is a track too, if it is all there is.
        is_placed = ~is_placed
    return Track(names, start + rows[:, 0].astype(np.int64), states, variances, is_placed)


def export(folder: Path, kinds: Mapping[str, TrackRows], names: Sequence[str], origin: Origin) -> None:
    """Write the best track as trajectory.tum, or one for each robot, and with a datum as track.geojson."""
    if not is_spatial(names):
        return
    traces: dict[str, Trace] = {}
    for robot, stamps, rows in kinds.get(SMOOTHED, kinds[LIVE]).pieces():
        poses = trajectory_of(stamps, names, rows)
        if not robot or is_robot_name(robot):
            with (folder / f"trajectory{'-' * bool(robot)}{robot}.tum").open("a", encoding="ascii") as file:
                file.writelines(tum_lines(poses))
        if origin.datum:
            traces.setdefault(robot, Trace(_MOST_ROWS)).extend(np.column_stack([stamps, poses.positions]))
    features = [_feature(robot, trace.rows()[:, 1:], origin, 2 + ("z" in names)) for robot, trace in traces.items()]
    if features:
        (folder / "track.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def _feature(robot: str, positions: Floats, origin: Origin, size: int) -> dict[str, object]:
    latitudes, longitudes, altitudes = origin.to_geodetics(positions if len(positions) > 1 else positions[[0, 0]])
    points = np.column_stack([longitudes.round(8), latitudes.round(8), altitudes.round(3)])[:, :size]
    parts = _cut_at_antimeridian(points.tolist())
    if len(parts) == 1:
        geometry: dict[str, object] = {"type": "LineString", "coordinates": parts[0]}
    else:
        geometry = {"type": "MultiLineString", "coordinates": parts}
    return {"type": "Feature", "properties": {"robot": robot} if robot else {}, "geometry": geometry}


def _cut_at_antimeridian(points: list[list[float]]) -> list[list[list[float]]]:
    """The line in parts that do not cross it, as RFC 7946, 3.1.9 asks. A map would draw a crossing round the globe."""
    parts = [[points[0]]]
    for before, after in pairwise(points):
        if abs(after[0] - before[0]) > 180:
            edge = math.copysign(180, before[0])
            to_edge, from_edge = 180 - abs(before[0]), 180 - abs(after[0])
            share = to_edge / (to_edge + from_edge) if to_edge else 0.0
            crossing = [round(old + share * (new - old), 8) for old, new in zip(before[1:], after[1:], strict=True)]
            parts[-1].append([edge, *crossing])
            parts.append([[-edge, *crossing]])
        parts[-1].append(after)
    return parts
