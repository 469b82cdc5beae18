"""Two sensors, or two bodies, on one topic."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from srwo_ros.diagnosis.edits import with_keys
from srwo_ros.diagnosis.explanation import SHOWN, Explanation
from srwo_ros.diagnosis.series import Series, middle
from srwo_ros.diagnosis.trial import Trial
from srwo_ros.inputs.sifting import BODY_SIZE, Bodies

_LEAST_SHARE = 0.1
_LEAST_TURNS = 20


def propose(trial: Trial) -> Iterator[Explanation]:
    """Each might be the one that is meant."""
    for series in trial.heard:
        if len(series.arrivals) > _LEAST_TURNS and not series.config.only_frame:
            yield from _by_frames(series)
        if "x" in series.values and not (series.kind.is_fix or series.config.starts_at or series.config.only_frame):
            yield from _by_places(series)


def frames_by_turns(frames: list[tuple[str, str]]) -> list[str]:
    """The frames or child frames that take turns in these blocks, the commonest first, if there are several."""
    for own in list(zip(*frames, strict=True))[::-1]:
        names = [name for name, count in Counter(own).most_common() if count > _LEAST_SHARE * len(own) and name]
        if len(names) > 1 and sum(map(str.__ne__, own, own[1:])) > _LEAST_TURNS:
            return names
    return []


def _by_frames(series: Series) -> Iterator[Explanation]:
    names = frames_by_turns([(each.block.frame, each.block.child_frame) for each in series.arrivals])
    for name in names:
        text = f"has {' and '.join(map(repr, names))} by turns on its topic, and {name!r} is its own."
        yield Explanation(series, series.measures, "shared_topic", text, SHOWN, with_keys(series, only_frame=name))


def _by_places(series: Series) -> Iterator[Explanation]:
    places = series.raw("position")
    if len(places) < 4 * _LEAST_TURNS:
        return
    steps, strides = (np.linalg.norm(places[gap:] - places[:-gap], axis=1) for gap in (1, 2))
    # Noise takes it no further in one step than in two.
    if np.mean(steps > BODY_SIZE + 5 * np.nanpercentile(np.minimum(steps[1:], strides), 25)) < _LEAST_SHARE:
        return
    bodies = Bodies()
    numbers = np.concatenate([bodies.numbers(each.block) for each in series.arrivals])
    common = [number for number, count in Counter(numbers.tolist()).items() if count > _LEAST_SHARE * len(numbers)]
    for number in common if len(common) > 1 and np.mean(np.diff(numbers) != 0) > _LEAST_SHARE else ():
        start = tuple(round(each, 2) + 0.0 for each in bodies.starts[number][:2].tolist())
        text = (
            f"has {len(common)} bodies by turns on its topic, {middle(steps[np.diff(numbers) != 0]):.2g} m apart, "
            f"and its own starts at {list(start)}."
        )
        yield Explanation(series, series.measures, "shared_topic", text, SHOWN, with_keys(series, starts_at=start))
