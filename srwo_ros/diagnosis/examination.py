"""Runs the checks, again after each remedy, since one mistake hides another."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from srwo_ros.config import tree
from srwo_ros.config.keys import ConfigError
from srwo_ros.config.load import make_config
from srwo_ros.config.schema import Config
from srwo_ros.core.errors import SrwoError
from srwo_ros.core.readings.catalogue import DEFAULT
from srwo_ros.core.readings.drops import Drops
from srwo_ros.diagnosis import directions, origins, signs, timing, units, wiring
from srwo_ros.diagnosis.evidence import Evidence
from srwo_ros.diagnosis.excerpt import liveliest, values_of_measurements, values_of_messages
from srwo_ros.diagnosis.finding import Finding
from srwo_ros.diagnosis.omissions import Omissions
from srwo_ros.replay.replay import open_log

if TYPE_CHECKING:
    from srwo_ros.logs.bags.bag import Bag

_CHECKS: tuple[Callable[[Evidence], Iterable[Finding]], ...] = (
    wiring.clocks,
    wiring.frames,
    wiring.quaternions,
    units.forces,
    signs.swapped_rates,
    units.turns,
    origins.resets,
    units.distances,
    units.heights,
    units.ranges,
    signs.flipped,
    directions.world_twists,
    directions.positions,
    directions.velocities,
    signs.upside_down,
    signs.flipped_forces,
    origins.apart,
    directions.headings,
    timing.delays,
    timing.silences,
)
"""Each may count on what those before it look for being right."""
_MOST_ROUNDS = 16
_MOST_REPEATS = 4
_MOST_SOURCES = 24


def examine(path: "Path | Bag", config: Config, omissions: Omissions) -> tuple[list[Finding], Config]:
    """The findings, and the configuration with all their remedies. Where two set one key, both give its last value."""
    if 0 < len(config.sources.keys() - {DEFAULT}) <= _MOST_SOURCES:
        with omissions.surviving("look for drivers' mistakes", passing=(SrwoError,)):
            return _examine(path, config, omissions)
    return [], config


def _examine(path: "Path | Bag", config: Config, omissions: Omissions) -> tuple[list[Finding], Config]:
    findings: list[Finding] = []
    read, remedies, given = _reader(path, config), dict[str, Any](), tree.check(Config, tree.to_tree(config))
    for _ in range(_MOST_ROUNDS):
        evidence, before = read(config), config
        for check in _CHECKS:
            found: list[Finding] = []
            with omissions.surviving(f"check the {check.__name__.replace('_', ' ')}"):
                found = list(check(evidence))
            # Their remedies are worked out side by side, so a source can have only one at a time.
            for finding in {each.source: each for each in reversed(found)}.values():
                if sum(each[:2] == finding[:2] for each in findings) >= _MOST_REPEATS:
                    continue
                if finding.remedy:
                    try:
                        config = make_config(given | tree.check(Config, remedies | finding.remedy))
                        remedies |= finding.remedy
                    except ConfigError:
                        finding = finding._replace(remedy=None)
                findings += [finding] * (finding not in findings)
            if config != before:
                break
        else:
            break
    return [
        each._replace(remedy=each.remedy and {key: remedies[key] for key in each.remedy}) for each in findings
    ], config


def _reader(path: "Path | Bag", config: Config) -> Callable[[Config], Evidence]:
    """What gives the evidence under any configuration, from one reading of the log."""
    # The replay gives the warnings.
    log = open_log(path, config, _ignore)
    if not log.from_messages:
        measurements = liveliest(
            (each for each in log.arrivals() if each[1].source_id in config.sources), values_of_measurements
        )

        def from_measurements(config: Config) -> Evidence:
            evidence = Evidence(config)
            for piece in measurements:
                evidence.add_measurements(piece, delayed=True)
            return evidence.conclude()

        return from_measurements

    from srwo_ros.logs.bags.reader import BagLog, bag_inputs

    assert isinstance(log, BagLog)
    messages = liveliest(log.messages(), partial(values_of_messages, log.bag.types))

    def from_messages(config: Config) -> Evidence:
        evidence, inputs = Evidence(config), bag_inputs(log.bag, config, Drops(), _ignore)
        for piece in messages:
            evidence.add_messages(inputs, piece)
        return evidence.conclude()

    return from_messages


def _ignore(_: str) -> None:
    pass
