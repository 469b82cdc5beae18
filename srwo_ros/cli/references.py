"""What a replay is compared with: the truth, and the other filters that its bag holds."""

import os
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from srwo_ros.cli.terminal import warn
from srwo_ros.core.team.setting import LONE
from srwo_ros.logs.csv.truth import Truth, read_truth, read_truths
from srwo_ros.logs.log import LogError
from srwo_ros.logs.trajectory import Trajectory, is_tum, read_tum
from srwo_ros.outputs.spatial import is_spatial

if TYPE_CHECKING:
    from srwo_ros.logs.bags.bag import Bag

_MOST_FILTERS = 3


class References:
    """`given` is what `--truth` names. A topic is read at once, and is `withheld` from all else with its copies."""

    def __init__(self, source: "Path | Bag", given: Path | None) -> None:
        self._bag, self._given = None if isinstance(source, Path) else source, given
        self._poses: Trajectory | None = None
        self.withheld: dict[str, dict[str, Any]] = {}
        """By topic, its entry in summary.json."""
        if not (bag := self._bag) or not given:
            return
        from srwo_ros.logs.bags.poses import copies_of, pose_topics, read_poses

        if (topic := "/" + given.as_posix().lstrip("/")) in pose_topics(bag):
            self._poses = read_poses(bag, topic, warn)
            uses = dict.fromkeys(copies_of(bag, self._poses), "a copy of the truth") | {topic: "the truth"}
            # A ULog has a receiver's velocity and heading beneath the topic of its fixes.
            beneath = [each for each in bag.known if each.rpartition("/")[0] in uses]
            for each, use in sorted((uses | dict.fromkeys(beneath, "of the same sensor as the truth")).items()):
                self.withheld[each] = {"type": bag.types[each], "count": bag.counts[each], "use": use}
                bag.hide(each)
        elif topic in bag.types or not os.path.exists(given):  # noqa: PTH110 (Path.exists raises for a long name.)
            raise LogError(
                f"--truth {given} is no file, and no topic of poses, odometry or fixes; "
                f"of those, {bag.path} holds {', '.join(pose_topics(bag)) or 'none'}"
            )

    def truth(self, state_names: Sequence[str], bodies: Collection[str]) -> Mapping[str, Truth] | Trajectory:
        """A CSV file's by robot, and empty if none was given. `bodies` are the listed robots and targets."""
        if not (path := self._given):
            return {}
        if self._poses or is_tum(path):
            if LONE not in bodies or not is_spatial(state_names):
                need = "the model has no x and y" if LONE in bodies else "a team needs a CSV file with a column `robot`"
                raise LogError(f"--truth {path} is one robot's poses, and {need}; give a CSV of stamp and some states")
            return self._poses or read_tum(path, warn)
        if [*bodies] == [LONE]:
            return {LONE: read_truth(path, state_names, warn)}
        if LONE in (truths := read_truths(path, state_names, warn)) and LONE not in bodies:
            raise LogError(f"{path} does not say which robot each row is of; add a column `robot`")
        return truths

    def filters(self, topics: Mapping[str, Mapping[str, Any]]) -> dict[str, Trajectory]:
        """By topic, those that were left out as another filter's output. `topics` is as in summary.json."""
        found: dict[str, Trajectory] = {}
        if bag := self._bag:
            from srwo_ros.diagnosis.setup.hints import OUTPUT
            from srwo_ros.logs.bags.poses import pose_topics, read_poses

            for topic in [each for each in pose_topics(bag) if OUTPUT in topics[each].get("reason", "")][
                :_MOST_FILTERS
            ]:
                # One that never had an estimate has nothing to show.
                with suppress(LogError):
                    found[topic] = read_poses(bag, topic, lambda _: None)
        return found
