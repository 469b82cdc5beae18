"""What the report's map shows."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from srwo_ros.core.arrays import Floats
from srwo_ros.core.readings.encounter import robot_of
from srwo_ros.outputs.spatial import is_spatial
from srwo_ros.replay.thinning import plottable, thinned
from srwo_ros.replay.tracks import LIVE, SMOOTHED, Track, best_of
from srwo_ros.report import styles
from srwo_ros.report.figures import Layer, Mark, Place, Plan
from srwo_ros.report.journal import Page
from srwo_ros.report.story import Story
from srwo_ros.report.styles import Style

_MOST_POINTS, _POINTS_IN_ALL = 4000, 40_000
_MOST_SENSORS, _MOST_ROBOTS, _MOST_LINKS, _MOST_FAULTS, _MOST_LABELS = 6, 12, 600, 200, 20


def plan_of(story: Story, sources: Sequence[str]) -> Plan | None:
    """`sources` are in the order of their interest."""
    best, journal, marks = best_of(story.tracks), story.recorder.journal, story.marks()
    if not is_spatial(story.recorder.model.state_names) or not (own := _paths(story, best)):
        return None
    places = {name: (each[0], each[1]) for name, each in story.recorder.landmarks.items()}
    layers, pages = list[Layer](), ((name, page) for name in sources if (page := journal.page(name)))
    blamed = {each.name for each in marks}
    for name, page in pages:
        if name in journal.sighting_values:
            continue
        # Of several robots' sources, only those at fault get one.
        track = best.get("") or (best.get(robot_of(name)) if name in blamed else None)
        if len(layers) < _MOST_SENSORS and track and (layer := _own_track(story, name, page, track, len(layers) + 3)):
            layers.append(layer._replace(shown="" in best and layer.shown))
        elif {*"xy"} <= {*page.names} and "" in best:
            places[name] = (*page.said[-1, [page.names.index(axis) for axis in "xy"]],)
    layers += _references(story)
    places |= {name: (*path[-1, 1:],) for name, path in own.items() if name}
    layers += _links(story, places)
    layers += _tracks(story, own)
    gaps, reckoned = story.gaps()[:_MOST_FAULTS], [mark for mark, _ in story.dead_reckoning()]
    shaded = [
        *_along(story, "dead reckoning", reckoned[:_MOST_FAULTS], own),
        *_along(story, "a source is silent", gaps, own),
        *_along(story, "during a fault", [each for each in marks if not _is_fixed(each, places, own)], own),
    ]
    # Several robots' cameras fall silent so often that their marks would hide the faults.
    onsets = list(_onsets(story, [*marks, *gaps] if "" in own else marks, places, own))
    marked = [Place(name, *places[name]) for name in sorted(places, key=lambda name: name not in own)]
    size = float(np.ptp(np.concatenate([*own.values()])[:, 1:], axis=0).max())
    return Plan([*shaded, *layers], marked, onsets, _legible([*onsets, *marked], size))


def _is_fixed(mark: Mark, places: Mapping[str, Any], own: Mapping[str, Floats]) -> bool:
    """Whether it is of something that has a place of its own on the map, such as a landmark."""
    return mark.name in places and mark.name not in own


def _stretch(story: Story, mark: Mark, own: Mapping[str, Floats]) -> Floats | None:
    """The part of its robot's track that a span covers."""
    path = own.get(mark.name if mark.name in own else story.recorder.team.setting.owner_of(mark.name))
    if path is None:
        return None
    first, last = np.searchsorted(path[:, 0], [mark.start, mark.end]).clip(0, len(path) - 1)
    return path[first : last + 1]


def _along(story: Story, label: str, marks: Sequence[Mark], own: Mapping[str, Floats]) -> Iterator[Layer]:
    """A band along the track for each of these spans, which are of one kind."""
    stretches = [each for mark in marks[:_MOST_FAULTS] if (each := _stretch(story, mark, own)) is not None]
    if stretches:
        paths = [thinned(each, _POINTS_IN_ALL // len(stretches) + 4, [1, 2]) for each in stretches]
        # The tracks of several robots would be lost among bands.
        yield Layer(label, paths, marks[0].style, shown="" in own or marks[0].style == styles.FAULT)


def _onsets(
    story: Story, marks: Sequence[Mark], places: Mapping[str, Any], own: Mapping[str, Floats]
) -> Iterator[Place]:
    for mark in marks[:_MOST_FAULTS]:
        if _is_fixed(mark, places, own):
            x, y = places[mark.name]
            yield Place(mark.name, x, y, mark)
        elif (stretch := _stretch(story, mark, own)) is not None:
            yield Place(mark.name, stretch[0, 1], stretch[0, 2], mark)


def _legible(places: Sequence[Place], size: float) -> list[Place]:
    """The first of each name, unless its label would lie on another in a map of this size."""
    kept: list[Place] = []
    for each in places[:_MOST_FAULTS]:
        is_near = (abs(each.x - other.x) < size / 5 and abs(each.y - other.y) < size / 25 for other in kept)
        if len(kept) < _MOST_LABELS and not any(is_near) and each.name not in {other.name for other in kept}:
            kept.append(each)
    return kept


def _path(times: Any, xs: Floats, ys: Floats, most: int = _MOST_POINTS) -> Floats:
    return plottable([times, xs, ys], most, [1, 2])


def _paths(story: Story, tracks: Mapping[str, Track]) -> dict[str, Floats]:
    most, poses = (
        min(_MOST_POINTS, _POINTS_IN_ALL // max(len(tracks), 1)),
        {name: each.poses() for name, each in tracks.items()},
    )
    found = {
        name: _path(story.elapsed(each.stamps), each.positions[:, 0], each.positions[:, 1], most)
        for name, each in poses.items()
    }
    return {name: path for name, path in found.items() if len(path)}


def _references(story: Story) -> Iterator[Layer]:
    for place, (topic, poses) in enumerate(story.comparison.others.items()):
        yield Layer(
            topic, [_path(story.elapsed(poses.stamps), poses.positions[:, 0], poses.positions[:, 1])], styles.nth(place)
        )
    meters, paths = story.comparison.meters.get(LIVE, {}), []
    for meter in (each for each in meters.values() if is_spatial(each.truth.names)):
        xs, ys = (meter.truth.values[:, list(meter.truth.names).index(axis)] + 0 * meter.errors[:, 0] for axis in "xy")
        paths.append(_path(story.elapsed(meter.truth.stamps), xs, ys, min(_MOST_POINTS, _POINTS_IN_ALL // len(meters))))
    if paths:
        yield Layer("truth", paths, styles.TRUE, shown=len(paths) == 1)


def _links(story: Story, places: Mapping[str, Any]) -> Iterator[Layer]:
    recorder, pairs = story.recorder, Counter[tuple[str, str]]()
    for (observer, target, _), count in recorder.history.sighted.items():
        pairs[observer, target] += count * (observer in places and target in places)
    for label, of_landmarks in (("who sighted which robot", False), ("who sighted which landmark", True)):
        chosen = [pair for pair, _ in (+pairs).most_common() if (pair[1] in recorder.landmarks) == of_landmarks]
        if links := [np.array([(0, *places[name]) for name in pair]) for pair in chosen[:_MOST_LINKS]]:
            yield Layer(label, links, styles.LINK, shown=not of_landmarks or len(links) < _MOST_ROBOTS)


def _tracks(story: Story, own: Mapping[str, Floats]) -> Iterator[Layer]:
    if len(story.tracks) > 1:
        yield Layer(LIVE, [*_paths(story, story.tracks[LIVE]).values()], styles.SECOND, shown=len(own) == 1)
    if len(own) > _MOST_ROBOTS:
        yield Layer("robots", [*own.values()], Style(styles.BLUE), followed=True)
        return
    names = [*best_of(story.tracks)]
    for name, path in own.items():
        if name:
            yield Layer(name, [path], styles.nth(names.index(name))._replace(width=1.8), followed=True)
        else:
            yield Layer(SMOOTHED if SMOOTHED in story.tracks else LIVE, [path], styles.BEST, followed=True)


def _own_track(story: Story, name: str, page: Page, track: Track, place: int) -> Layer | None:
    """The places that it reads; or dead reckoning by it, with the estimate's speed or heading if it lacks one."""
    said, totals = (dict(zip(page.names, each.T, strict=True)) for each in (page.said, page.totals))
    times = story.elapsed(page.stamps)
    if {*"xy"} <= said.keys():
        return Layer(name, [_path(times, said["x"], said["y"])], styles.nth(place, apart=True))
    states = dict(zip(track.names, track.states[track.is_placed].T, strict=True))
    if not {"yaw", "vx"} <= states.keys() or not said.keys() & {"vx", "yaw", "yaw_rate"} or not track.is_placed.any():
        return None
    ours = story.elapsed(track.stamps[track.is_placed])
    if np.count_nonzero(kept := times >= ours[0]) < 2:
        return None
    at = {
        key: np.interp(times, ours, np.unwrap(states[key]) if key == "yaw" else states[key])
        for key in ("x", "y", "yaw", "vx")
    }
    first = int(kept.argmax())
    turned = at["yaw"][first] + totals["yaw_rate"] - totals["yaw_rate"][first] if "yaw_rate" in said else at["yaw"]
    headings = np.unwrap(said.get("yaw", turned))
    steps = np.diff(totals["vx"] + 1j * totals.get("vy", 0)) if "vx" in said else np.diff(times) * at["vx"][1:]
    way = np.append(0, (steps * np.exp(0.5j * (headings[1:] + headings[:-1]))).cumsum())
    way = (way - way[first] + at["x"][first] + 1j * at["y"][first])[kept]
    return Layer(
        f"by {name}", [_path(times[kept], way.real, way.imag)], styles.nth(place), shown="vx" in said, is_reckoned=True
    )
