"""Has explanations proposed and judged, again after each remedy, since one mistake hides another."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, NamedTuple

from srwo_ros.config import tree
from srwo_ros.config.keys import ConfigError
from srwo_ros.config.load import make_config
from srwo_ros.config.schema import Config, SourceConfig
from srwo_ros.config.sources import is_of_landmarks, is_sighting, sources_in_use
from srwo_ros.config.views import config_of, only
from srwo_ros.core.errors import SrwoError
from srwo_ros.core.readings.catalogue import DEFAULT
from srwo_ros.core.readings.drops import Drops
from srwo_ros.core.team.setting import LONE
from srwo_ros.diagnosis.evidence import Evidence
from srwo_ros.diagnosis.excerpt import liveliest, values_of_measurements, values_of_messages
from srwo_ros.diagnosis.exhibits import Exhibit, exhibit_of
from srwo_ros.diagnosis.explanation import Explanation
from srwo_ros.diagnosis.finding import Finding, finding_of
from srwo_ros.diagnosis.judge import Trial, first_trial, rule
from srwo_ros.diagnosis.mistakes import STAGES, Proposer
from srwo_ros.diagnosis.omissions import Omissions
from srwo_ros.replay.replay import open_log

if TYPE_CHECKING:
    from srwo_ros.logs.bags.bag import Bag

_MOST_ROUNDS = 16
_MOST_SOURCES = 24

Progress = Callable[[float], None]
Grounds = Mapping[tuple[str, str], Callable[[], Exhibit | None]]
"""By a finding's source or topic, and its kind: what it rests on."""


class Member(NamedTuple):
    """A robot, and the whole configuration, which says on what topics and in what frames it is heard."""

    name: str
    team: Config


class Examination(NamedTuple):
    """`config` has the remedies of all the `findings`. Where two set one key, both give its last value.

    `given` and `mended` are the trials without and with those, if any could be held. `supposed` has the
    changes of the findings that are not certain too, if there are any.
    """

    findings: list[Finding]
    config: Config
    given: Trial | None = None
    mended: Trial | None = None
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
    """What is in doubt is taken to be so while the search goes on, and nothing that rests on it is certain."""
    findings, said, doubted = list[Finding](), list[tuple[str, str, str]](), set[str]()
    mended = trial = given = first_trial(evidence, replace(config, sources=config.sources | dict(witnesses or {})))
    ruled = dict[tuple[str, str], tuple[Explanation, Trial]]()
    for _ in range(_MOST_ROUNDS):
        proposals = (list(_proposed(stage, trial, omissions, said)) for stage in STAGES)
        if not (ruling := next(filter(None, (rule(trial, each) for each in proposals)), None)):
            break
        best, after = ruling.explanation, ruling.trial.config
        said.append((best.series.name, best.kind, repr(best.changes)))
        ruled[best.series.name, best.kind] = ruled[best.series.topic, best.kind] = best, trial
        certain = ruling.is_certain and not doubted & {best.series.name, *best.changes}
        finding = finding_of(ruling, trial.config, certain=certain)
        if not certain:
            doubted |= {best.series.name, *(each.series.name for each in ruling.rivals if each)}
        elif finding.remedy and _is_valid(trying := best.applied_to(mended.config)):
            mended = ruling.trial if trying == after else mended.under(trying)
        else:
            finding = finding._replace(remedy=None)
        findings = _with(findings, finding, ruling.trial)
        trial = ruling.trial
    last = {key: value for each in findings for key, value in (each.remedy or {}).items()}
    findings = [each._replace(remedy=each.remedy and {key: last[key] for key in each.remedy}) for each in findings]
    certain_config, supposed = (
        replace(each.config, sources={name: each.config.sources[name] for name in config.sources})
        for each in (mended, trial)
    )
    grounds = {key: partial(exhibit_of, *each, trial) for key, each in ruled.items()}
    return Examination(
        findings, certain_config, given, mended, supposed if doubted and _is_valid(supposed) else None, grounds
    )


def _with(findings: list[Finding], new: Finding, trial: Trial) -> list[Finding]:
    """Values that have to be left out after all were not mended, so what was said of them before is taken back."""
    kept = {name for each in trial.used if each.name == new.source for name in each.measures}
    refuted = [
        each
        for each in findings
        if new.remedy and each.source == new.source and each.values and {*each.values} <= {*new.values} - kept
    ]
    keys = {key: value for each in (*refuted, new) for key, value in (each.remedy or {}).items()}
    return [*(each for each in findings if each not in refuted), new._replace(remedy=keys or None)]


def _proposed(
    stage: tuple[Proposer, ...], trial: Trial, omissions: Omissions, said: list[tuple[str, str, str]]
) -> Iterator[Explanation]:
    for proposer in stage:
        found: list[Explanation] = []
        with omissions.surviving(f"check the {proposer.__module__.rpartition('.')[2].replace('_', ' ')}"):
            found = [_for_configured(each, trial) for each in proposer(trial)]
        yield from (each for each in found if (each.series.name, each.kind, repr(each.changes)) not in said)


def _for_configured(explanation: Explanation, trial: Trial) -> Explanation:
    """A source that reads a landmark stands for the one that reads them all, and keys can be given to that alone."""
    changes, sources = {}, trial.config.sources
    for name, source in explanation.changes.items():
        owner = name if name in sources else name.rpartition("/")[0]
        changes[owner] = replace(source, position=sources[owner].position, paths=sources[owner].paths)
    return explanation._replace(changes=changes)


def _is_valid(config: Config) -> bool:
    try:
        make_config(tree.check(Config, tree.to_tree(config)))
    except ConfigError:
        return False
    return True


def _read(
    path: "Path | Bag", config: Config, member: Member, witnesses: Mapping[str, SourceConfig], show: Progress
) -> Evidence:
    heard = only(member.team, member.name)
    # The replay gives the warnings.
    log = open_log(path, heard, _ignore)
    if not log.from_messages:
        evidence, own = Evidence(config), (each for each in log.arrivals() if each[1].source_id in config.sources)
        for measurements in liveliest(own, values_of_measurements, lambda _: show(log.progress())):
            evidence.add_measurements(measurements)
        return evidence

    from srwo_ros.logs.bags.reader import BagLog, bag_inputs
    from srwo_ros.logs.bags.storage import absolute

    assert isinstance(log, BagLog)
    evidence, bag, others = Evidence(config, absolute), log.bag, {each.topic for each in witnesses.values()}
    total = max(sum(bag.counts[topic] for topic in log.topics | others), 1)
    for piece in liveliest(log.messages(others), partial(values_of_messages, bag.types), lambda n: show(n / total)):
        inputs = bag_inputs(bag, heard, Drops(), _ignore)
        inputs.around = inputs.around._replace(frames=inputs.frames_of(member.name))
        evidence.add_messages(inputs, config, piece)
    return evidence


def _ignore(_: str) -> None:
    pass
