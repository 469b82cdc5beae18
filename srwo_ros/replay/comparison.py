"""A run's tracks against the truth, and against the other filters that its bag holds."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from srwo_ros.core.algebra.rotations import angles_of
from srwo_ros.core.arrays import Floats
from srwo_ros.core.estimators.estimate import Estimate
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.frames.origin import Origin
from srwo_ros.logs.csv.truth import ErrorMeter, Truth, scores_of
from srwo_ros.logs.trajectory import Trajectory, trajectory_of
from srwo_ros.outputs.spatial import is_spatial
from srwo_ros.replay.accuracy import Errors, errors_of
from srwo_ros.replay.alignment import clock_offset, fitted, flattened, moved, paired
from srwo_ros.replay.tracks import LIVE, SMOOTHED, Track, Tracks, best_of

_NOTHING = np.empty(0)


class Comparison(NamedTuple):
    """All is in our frame and by our clock. `how` says how it came to be so.

    `meters` are by the kind of our track and then by robot. `errors` are against the truth, and `gaps` against our
    best track, by the kind of ours or the topic of one of the `others`.
    """

    meters: Mapping[str, Mapping[str, ErrorMeter]] = {}
    errors: Mapping[str, Errors] = {}
    others: Mapping[str, Trajectory] = {}
    gaps: Mapping[str, float] = {}
    how: str = ""

    def summary(self) -> dict[str, Any]:
        """Its part of summary.json."""
        found: dict[str, Any] = scores_of(self.meters.get(LIVE, {}).values())
        if smoothed := scores_of(self.meters.get(SMOOTHED, {}).values()):
            found[SMOOTHED] = smoothed
        if self.errors:
            found |= {"accuracy": {name: each._asdict() for name, each in self.errors.items()}, "alignment": self.how}
        return found | ({"other_filters": self.gaps} if self.gaps else {})


def compare(
    tracks: Tracks,
    model: MotionModel,
    truth: Mapping[str, Truth] | Trajectory,
    others: Mapping[str, Trajectory],
    origin: Origin,
    *,
    is_placed: bool = True,
    is_same_run: bool = False,
) -> Comparison:
    """A truth in our own form is by robot, and in our frame. So are fixes, if our track `is_placed` by a datum."""
    ours, reference, fit, how = best_of(tracks).get(""), None, False, ""
    if ours is None or not is_spatial(ours.names) or len((poses := ours.poses()).stamps) < 2:
        return Comparison({} if isinstance(truth, Trajectory) else _meters(tracks, model, truth))
    others = {topic: _local(each, origin, ours) for topic, each in others.items()}
    if isinstance(truth, Trajectory):
        fit = not (truth.geodetic and origin.datum and is_placed)
        reference, how = _aligned(_local(truth, origin, ours), poses, fit=fit, is_same_run=is_same_run)
        reference = _shared(reference, tracks)
        names = [name for name in "xyz" if name in ours.names]
        truth = {"": Truth(names, reference.stamps, reference.positions[:, : len(names)])}
    elif "" in truth and is_spatial((own := truth[""]).names):
        reference = _shared(trajectory_of(own.stamps, own.names, own.values).ordered(), tracks)
        how = "The truth is taken to be in our frame, and by our clock." + " Each other filter is fitted to it." * bool(
            others
        )
    errors = {}
    if reference and len(reference.stamps):
        how += f" It spans {np.ptp(reference.stamps) / np.ptp(poses.stamps):.0%} of the run."
        is_flat = not reference.positions[:, 2].any()
        compared = {kind: (each[""].poses(), fit) for kind, each in tracks.items()}
        compared |= {topic: (each, True) for topic, each in others.items()}
        found = {
            name: errors_of(reference, flattened(own) if is_flat else own, fit=fits)
            for name, (own, fits) in compared.items()
        }
        errors = {name: each for name, each in found.items() if each}
    pairs = {topic: pair for topic, each in others.items() if (pair := paired(poses, each))}
    placed = {topic: moved(others[topic], fitted(one.positions, two.positions)) for topic, (one, two) in pairs.items()}
    gaps = {topic: gap.absolute for topic, each in placed.items() if (gap := errors_of(poses, each, fit=False))}
    return Comparison(_meters(tracks, model, truth), errors, placed, gaps, how)


def _shared(truth: Trajectory, tracks: Tracks) -> Trajectory:
    """Where all our tracks have a place, so that they are judged alike."""
    for poses in (each[""].poses() for each in tracks.values()):
        truth = truth.take(poses.covers(truth.stamps)) if len(poses.stamps) > 1 else truth
    return truth


def _local(trajectory: Trajectory, origin: Origin, ours: Track) -> Trajectory:
    """In metres, and in the plane if our model is."""
    if trajectory.geodetic:
        origin = origin if origin.datum else origin.settled_at(trajectory.positions[0])
        trajectory = trajectory._replace(positions=np.nan_to_num(origin.to_local(trajectory.positions)), geodetic=False)
    return trajectory if "z" in ours.names else flattened(trajectory)


def _aligned(truth: Trajectory, ours: Trajectory, *, fit: bool, is_same_run: bool) -> tuple[Trajectory, str]:
    truth = truth._replace(stamps=truth.stamps + (offset := clock_offset(truth, ours, is_same_run=is_same_run)))
    how = "The truth's stamps are taken as they are."
    if offset:
        how = f"{offset / NANOSECONDS:.3f} s is added to the truth's stamps, since its track then fits ours best."
    if not fit or not (pair := paired(truth, ours)):
        return truth, f"{how} Its fixes are placed by the run's datum, and ours are not fitted to them."
    by = fitted(pair[1].positions, pair[0].positions)
    turn, shift = np.degrees(angles_of(by.rotation)[2]), np.linalg.norm(by.translation)
    way = f"by {turn:.1f} degrees about the vertical and {shift:.3g} m"
    return moved(truth, by), f"{how} Each track is turned and shifted to fit it, with no change of scale: ours {way}."


def _meters(tracks: Tracks, model: MotionModel, truths: Mapping[str, Truth]) -> dict[str, dict[str, ErrorMeter]]:
    found = {kind: {name: ErrorMeter(each, model) for name, each in truths.items()} for kind in tracks if truths}
    for kind, meters in found.items():
        for name in meters.keys() & tracks[kind].keys():
            _, stamps, states, variances, is_placed = tracks[kind][name]
            kept = is_placed | (not name)
            for stamp, state, spread in zip(stamps[kept].tolist(), states[kept], variances[kept], strict=True):
                meters[name].add(_estimate(stamp, state, spread))
    return found


def _estimate(stamp: int, state: Floats, variances: Floats) -> Estimate:
    return Estimate(stamp, state, np.diag(variances), [], _NOTHING, _NOTHING, [])
