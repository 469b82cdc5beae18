"""Reads an excerpt of a log, and gives the findings on it and the configuration with their remedies."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, NamedTuple

from srwo_ros.config import tree
from srwo_ros.config.keys import ConfigError
from srwo_ros.config.load import make_config
from srwo_ros.config.robots import listed_sources, names_of
from srwo_ros.config.schema import Config, SourceConfig
from srwo_ros.config.sources import is_of_landmarks, is_sighting, sources_in_use
from srwo_ros.config.views import config_of, only
from srwo_ros.core.errors import SrwoError
from srwo_ros.core.readings.catalogue import DEFAULT
from srwo_ros.core.readings.drops import Drops
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.core.team.setting import LONE
from srwo_ros.diagnosis.evidence import Evidence
from srwo_ros.diagnosis.excerpt import liveliest, values_of_measurements, values_of_messages
from srwo_ros.diagnosis.exhibits import Exhibit, exhibit_of
from srwo_ros.diagnosis.finding import Finding, finding_of
from srwo_ros.diagnosis.inquiry import inquire
from srwo_ros.diagnosis.omissions import Omissions
from srwo_ros.diagnosis.trial import first_trial
from srwo_ros.replay.replay import is_bag, open_log

if TYPE_CHECKING:
    from srwo_ros.logs.bags.bag import Bag

_MOST_SOURCES = 24

Progress = Callable[[float], None]
Grounds = Mapping[tuple[str, str], Callable[[], Exhibit | None]]
"""By a finding's source or topic, and its kind: what it rests on."""


class Member(NamedTuple):
    """A robot, and the whole configuration, which says on what topics and in what frames it is heard."""

    name: str
    team: Config
    rows: list[list[tuple[int, Measurement]]] | None = None
    """The pieces of a CSV file's excerpt. The robots of a team share them, so only the first has to read the file."""


def members_of(team: Config) -> list[Member]:
    """To be examined on one log."""
    rows: list[list[tuple[int, Measurement]]] = []
    return [Member(name, team, rows) for name in names_of(team)]


class Examination(NamedTuple):
    """`config` has the remedies of all the `findings`. Where two set one key, both give its last value.

    `supposed` has the changes of the findings that are not certain too, if there are any.
    """

    findings: list[Finding]
    config: Config
    supposed: Config | None = None
    grounds: Grounds = MappingProxyType({})


def examine(
    path: "Path | Bag",
    config: Config,
    omissions: Omissions,
    witnesses: Mapping[str, SourceConfig] | None = None,
    show: Progress = lambda _: None,
    member: Member | None = None,
) -> Examination:
    """One robot of a log. `witnesses` are other topics of a bag, as sources that are `ignored`."""
    if is_examinable(config):
        with omissions.surviving("look for drivers' mistakes", passing=(SrwoError,)):
            evidence = _read(path, config, member or Member(LONE, config), witnesses or {}, show)
            return examine_evidence(evidence, config, omissions, witnesses)
    return Examination([], config)


def examined_part(config: Config, robot: str) -> Config:
    """One robot's, without its sightings of others, which say nothing unless their places are known."""
    own = config_of(config, robot)
    sources = {name: each for name, each in own.sources.items() if not is_sighting(each) or is_of_landmarks(each)}
    return replace(own, targets={}, sources=sources)


def is_examinable(config: Config) -> bool:
    """That of one robot. A crowd outvotes its mistakes."""
    return 0 < len(sources_in_use(config).keys() - {DEFAULT}) <= _MOST_SOURCES


def examine_evidence(
    evidence: Evidence, config: Config, omissions: Omissions, witnesses: Mapping[str, SourceConfig] | None = None
) -> Examination:
    """Nothing that rests on a doubt is certain."""
    given = first_trial(evidence, replace(config, sources=config.sources | dict(witnesses or {})))
    rulings = inquire(given, omissions)
    supposed = given.mended(*(each.explanation for each in rulings))
    findings, doubted, mended = list[Finding](), set[str](), given
    grounds: dict[tuple[str, str], Callable[[], Exhibit | None]] = {}
    # Readings can be plotted against others' only once they are on the same clock.
    raw = given.mended(*(each.explanation for each in rulings if each.explanation.kind == "own_clock"))
    for ruling in rulings:
        best = ruling.explanation
        certain = ruling.is_certain and not doubted & {best.series.name, *best.changes}
        finding = finding_of(ruling, mended, findings, certain=certain)
        if not certain:
            doubted |= {best.series.name, *(each.series.name for each in ruling.rivals if each)}
        elif _is_valid((after := mended.mended(best)).config):
            mended = after
        else:
            finding = finding._replace(remedy=None)
        findings.append(finding)
        exhibit = partial(exhibit_of, best, raw, supposed)
        # Of several copies on one topic, it is the first that is told of.
        grounds.setdefault((best.series.topic, best.kind), exhibit)
        grounds.setdefault((best.series.name, best.kind), exhibit)

    last = {key: value for each in findings for key, value in (each.remedy or {}).items()}
    findings = [each._replace(remedy=each.remedy and {key: last[key] for key in each.remedy}) for each in findings]
    if_founded = _without_witnesses(supposed.config, config)
    return Examination(
        findings,
        _without_witnesses(mended.config, config),
        if_founded if doubted and _is_valid(if_founded) else None,
        grounds,
    )


def _without_witnesses(tried: Config, given: Config) -> Config:
    return replace(tried, sources={name: tried.sources[name] for name in given.sources})


def _is_valid(config: Config) -> bool:
    try:
        make_config(tree.check(Config, tree.to_tree(config)))
    except ConfigError:
        return False
    return True


def _read(
    path: "Path | Bag", config: Config, member: Member, witnesses: Mapping[str, SourceConfig], show: Progress
) -> Evidence:
    if isinstance(path, Path) and not is_bag(path):
        return _read_csv(path, config, member, show)
    # rosbags takes a while to import.
    from srwo_ros.logs.bags.reader import BagLog, bag_inputs
    from srwo_ros.logs.bags.storage import absolute

    heard = only(member.team, member.name)
    log = BagLog(path, heard, _ignore)
    evidence, bag, others = Evidence(config, absolute), log.bag, {each.topic for each in witnesses.values()}
    total = max(sum(bag.counts[topic] for topic in log.topics | others), 1)
    for piece in liveliest(log.messages(others), partial(values_of_messages, bag.types), lambda n: show(n / total)):
        evidence.add_messages(bag_inputs(bag, heard, Drops(), _ignore), member.name, piece)
    return evidence


def _read_csv(path: Path, config: Config, member: Member, show: Progress) -> Evidence:
    pieces = [] if member.rows is None else member.rows
    if not pieces:
        log, listed = open_log(path, member.team, _ignore), listed_sources(member.team)
        rows = (each for each in log.arrivals() if each[1].source_id in listed)
        pieces.extend(liveliest(rows, values_of_measurements, lambda _: show(log.progress())))
    evidence = Evidence(config)
    for piece in pieces:
        evidence.add_measurements(each for each in piece if each[1].source_id in config.sources)
    return evidence


def _ignore(_: str) -> None:
    """The replay gives the warnings."""
