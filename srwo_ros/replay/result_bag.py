"""A run as a bag that Foxglove or RViz can show."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from srwo_ros.core.estimators.estimate import Estimate
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.frames.origin import Origin
from srwo_ros.frames.tree import Frames
from srwo_ros.logs.bags.reader import BagLog
from srwo_ros.logs.bags.storage import absolute
from srwo_ros.logs.bags.writer import bag_writer
from srwo_ros.outputs.publication import Publication
from srwo_ros.replay.replay import Replay

_CALIBRATION_INTERVAL = NANOSECONDS // 2


@contextmanager
def result_bag(path: Path, replay: Replay) -> Iterator[Callable[[Estimate], None]]:
    """A function that takes each tick, and writes what the node would publish."""
    log, config, calibrated = replay.log, replay.config, None
    frames, origin = (
        (log.inputs.frames, log.inputs.origin) if isinstance(log, BagLog) else (Frames(config.frames), Origin(config))
    )
    publication = Publication(config, replay.estimator, frames, origin, alone=True)
    with bag_writer(path, {absolute(topic): kind for topic, kind in publication.types.items()}) as write:

        def add(estimate: Estimate) -> None:
            nonlocal calibrated
            stamp = estimate.stamp
            messages = [("state", publication.state(estimate)), ("weights", publication.weights(stamp))]
            messages += publication.poses(estimate, lambda _: True)
            if stamp // _CALIBRATION_INTERVAL != calibrated:
                calibrated = stamp // _CALIBRATION_INTERVAL
                messages += publication.calibration(stamp, lambda _: True)
            for topic, raw in messages:
                write(absolute(topic), stamp, raw)

        yield add
