"""A run as a bag that Foxglove or RViz can show."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from srwo_ros.config.robots import frames_of
from srwo_ros.config.schema import Config
from srwo_ros.core.estimators.estimate import Estimate
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.team.observer import Tick
from srwo_ros.core.team.team import RobotView
from srwo_ros.frames.origin import Origin
from srwo_ros.frames.tree import Frames
from srwo_ros.logs.bags.reader import BagLog
from srwo_ros.logs.bags.storage import absolute
from srwo_ros.logs.bags.writer import bag_writer
from srwo_ros.logs.log import Log
from srwo_ros.outputs.publication import Publication
from srwo_ros.outputs.team import publication_of, topic_of
from srwo_ros.replay.replay import Replay
from srwo_ros.replay.team import TeamReplay

_CALIBRATION_INTERVAL = NANOSECONDS // 2


@contextmanager
def result_bag(path: Path, replay: Replay) -> Iterator[Callable[[Estimate], None]]:
    """A function that takes each tick, and writes what the node would publish."""
    frames, origin = _surroundings(replay.log, replay.config)
    publication = Publication(replay.config, replay.estimator, frames, origin, alone=True)
    with bag_writer(path, {absolute(topic): kind for topic, kind in publication.types.items()}) as write:
        yield _writer_of(publication, lambda topic, stamp, raw: write(absolute(topic), stamp, raw))


@contextmanager
def team_bag(path: Path, replay: TeamReplay) -> Iterator[Callable[[Tick], None]]:
    """The same for a team."""
    log, config, robots = replay.log, replay.config, dict[str, tuple[RobotView, Callable[[Estimate], None]]]()
    origin = _surroundings(log, config)[1]
    with bag_writer(path, types := dict[str, str]()) as write:

        def join(name: str) -> None:
            frames = log.inputs.frames_of(name) if isinstance(log, BagLog) else Frames(frames_of(config, name))
            publication, view = publication_of(config, replay.team, name, frames, origin, alone=True)
            types.update({topic_of(name, topic): kind for topic, kind in publication.types.items()})
            robots[name] = view, _writer_of(publication, lambda topic, *rest: write(topic_of(name, topic), *rest))

        def add(tick: Tick) -> None:
            sources = replay.team.sources()
            for name, estimate in tick.robots.items():
                if name not in robots:
                    join(name)
                robots[name][0].show(sources)
                robots[name][1](estimate)

        yield add


def _surroundings(log: Log, config: Config) -> tuple[Frames, Origin]:
    return (
        (log.inputs.frames, log.inputs.origin) if isinstance(log, BagLog) else (Frames(config.frames), Origin(config))
    )


def _writer_of(publication: Publication, write: Callable[[str, int, bytes], None]) -> Callable[[Estimate], None]:
    calibrated = None

    def add(estimate: Estimate) -> None:
        nonlocal calibrated
        stamp = estimate.stamp
        messages = [("state", publication.state(estimate)), ("weights", publication.weights(stamp))]
        messages += publication.poses(estimate, lambda _: True)
        if stamp // _CALIBRATION_INTERVAL != calibrated:
            calibrated = stamp // _CALIBRATION_INTERVAL
            messages += publication.calibration(stamp, lambda _: True)
        for topic, raw in messages:
            write(topic, stamp, raw)

    return add
