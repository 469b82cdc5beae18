"""What the report says of each robot and target that has a name, and of who sighted whom."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from srwo_ros.report.errors import rmse_text
from srwo_ros.report.figures import Mark
from srwo_ros.report.story import Story

_MOST_CELLS = 5000


class Section(NamedTuple):
    """`errors` tell the RMSE, live and smoothed. `sighted` and `sighted_by` count sightings by the other party."""

    name: str
    anchor: str
    faults: Sequence[Mark]
    errors: Mapping[str, str]
    sources: Sequence[str]
    sighted: Counter[str]
    sighted_by: Counter[str]


class Matrix(NamedTuple):
    """`cells` are by observer and target: how many sightings there were, and how many of them were not used."""

    title: str
    observers: Sequence[str]
    targets: Sequence[str]
    cells: Mapping[tuple[str, str], tuple[int, int]]


def sections_of(story: Story) -> dict[str, Section]:
    """By name."""
    history, owner_of = story.recorder.history, story.recorder.team.setting.owner_of
    marks, found = story.marks(), {}
    for place, name in enumerate(sorted(filter(None, history.robots))):
        errors = {kind: rmse_text([own[name]]) for kind, own in story.comparison.meters.items() if name in own}
        found[name] = Section(
            name=name,
            anchor=f"robot-{place}",
            faults=[each for each in marks if name in (each.name, owner_of(each.name))],
            errors={kind: text for kind, text in errors.items() if text},
            sources=[each for each in story.summary["sources"] if owner_of(each) == name],
            sighted=Counter(),
            sighted_by=Counter(),
        )
    for (observer, target, _), count in history.sighted.items():
        if observer in found:
            found[observer].sighted[target] += count
        if target in found:
            found[target].sighted_by[observer] += count
    return found


def matrices_of(story: Story) -> list[Matrix]:
    """That of robots and targets, and that of landmarks. One too large to read is left to the robots' sections."""
    sighted, landmarks = story.recorder.history.sighted, story.recorder.team.setting.landmarks
    found = []
    for title, of_landmarks in (("Who sighted whom", False), ("Who sighted which landmark", True)):
        pairs = {(observer, target) for observer, target, _ in sighted if (target in landmarks) == of_landmarks}
        cells = {pair: (sighted[(*pair, True)] + sighted[(*pair, False)], sighted[(*pair, False)]) for pair in pairs}
        observers, targets = (sorted({pair[side] for pair in pairs}) for side in range(2))
        if 0 < len(observers) * len(targets) <= _MOST_CELLS:
            found.append(Matrix(title, observers, targets, cells))
    return found
