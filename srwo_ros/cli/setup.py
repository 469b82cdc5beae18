"""What `srwo replay` does before it replays: it settles the configuration, and examines the log."""

from argparse import Namespace
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

from srwo_ros.cli.terminal import progress, say, warn
from srwo_ros.config import tree
from srwo_ros.config.commented import commented
from srwo_ros.config.load import blaming, load_config, make_config, with_settings
from srwo_ros.config.robots import listed_sources, with_robots_of
from srwo_ros.config.schema import Config, SourceConfig
from srwo_ros.diagnosis.examination import Examination, Grounds, Member, examine, examined_part, members_of
from srwo_ros.diagnosis.finding import Finding
from srwo_ros.diagnosis.omissions import Omissions
from srwo_ros.logs.csv.table import CsvTable
from srwo_ros.logs.log import Log, LogError, Warn
from srwo_ros.replay.replay import Replay, is_bag, open_log

if TYPE_CHECKING:
    from srwo_ros.diagnosis.setup.choice import Choice, Chooser
    from srwo_ros.logs.bags.bag import Bag
    from srwo_ros.whatif.faults.injection import Added
    from srwo_ros.whatif.faults.recording import FaultyRecording
    from srwo_ros.whatif.faults.spec import Fault


class Setup(NamedTuple):
    """`text` is the configuration as a file, if it was chosen here. Only then does it have the remedies in it.

    `lines` say what was chosen. `left_out` has the reasons by topic.
    """

    source: "Path | Bag"
    config: Config
    findings: list[Finding]
    witnesses: Collection[str] = ()
    text: str = ""
    lines: Sequence[str] = ()
    left_out: Mapping[str, str] = {}
    supposed: Config | None = None
    """What the configuration that was chosen here would be, if its doubts were founded."""
    grounds: Grounds = MappingProxyType({})
    faulty: "FaultyRecording | None" = None

    @property
    def added(self) -> "Sequence[Added]":
        """The faults that `--fault` adds."""
        return self.faulty.added if self.faulty else ()

    def replay(self, config: Config, on_warning: Warn = lambda _: None) -> Replay:
        """A pass over the recording, with any faults that are added."""
        log = open_log(self.source, config, on_warning)
        return Replay(log, config, on_warning, self.faulty.arrivals(log) if self.faulty else None)

    def with_faults(self, faults: "Sequence[Fault]") -> "Setup":
        """They come after the examination, so the configuration and the findings are the recording's own."""
        if not faults:
            return self
        from srwo_ros.whatif.faults.recording import FaultyRecording, Recording

        return self._replace(faulty=FaultyRecording(Recording(self.source, self.config), faults))


def open_input(path: Path) -> "Path | Bag":
    """A bag, or else the path."""
    if not is_bag(path):
        return path
    # rosbags takes a while to import.
    from srwo_ros.logs.bags.bag import Bag

    return Bag(path, warn)


def prepare(options: Namespace, source: "Path | Bag", withheld: Collection[str], omissions: Omissions) -> Setup:
    """The given configuration, or one that is chosen for the bag. No source reads a topic that is `withheld`."""
    if options.config:
        if options.robot:
            raise LogError("--robot picks the topics of a bag that has no configuration; give one or the other")
        config = load_config(options.config, options.set, say, warn)
        config = _without(withheld, config) if withheld else config
        config = config if isinstance(source, Path) else with_robots_of(config, source.types)
        return _given(source, config, omissions)
    if isinstance(source, Path):
        reason = "it does not exist"
        if options.input.exists():
            CsvTable(options.input)
            reason = "a CSV file does not say what its sources measure"
        raise LogError(f"cannot choose a configuration for {options.input}: {reason}; give a bag, or --config")
    from srwo_ros.diagnosis.setup.choice import Chooser

    bag, settings = source, with_settings({}, options.set)
    chooser = Chooser(bag, settings)
    if chooser.robots and not options.robot:
        setup, reasons = _of_team(bag, chooser, options, omissions)
    else:
        choice = chooser.choose(options.robot or "")
        setup, reasons = _chosen(bag, choice, options.set, omissions, is_alone=not options.robot), choice.reasons
    reasons |= dict.fromkeys(settings, "from --set")
    for finding in setup.findings:
        reasons |= dict.fromkeys(finding.remedy or (), finding.text)
    heading = [f"Chosen by `srwo replay` for {options.input.resolve().name}. The live node takes it as it is."]
    heading += [f"left out: {topic}, since {why}" for topic, why in setup.left_out.items()]
    return setup._replace(text=commented(setup.config, heading, reasons))


def _given(source: "Path | Bag", config: Config, omissions: Omissions) -> Setup:
    """Each robot is examined as if it were alone, with the topics in its namespace as witnesses."""
    findings, witnesses = list[Finding](), list[str]()
    grounds: Grounds = {}
    topics, timed = () if isinstance(source, Path) else source.types, config
    if not isinstance(source, Path):
        from srwo_ros.diagnosis.robot_clocks import examine_clocks
        from srwo_ros.diagnosis.topics import keep_for_robots

        keep_for_robots(source, len(config.robots), (each.topic for each in listed_sources(config).values()))
        findings, timed = examine_clocks(source, config)
    for member in members_of(timed):
        name = member.name
        own = [topic for topic in topics if topic.startswith(f"/{name}/")] if name else None
        others, examined = _examined(source, examined_part(timed, name), omissions, own, {}, member)
        findings += examined.findings
        witnesses += others
        grounds = {**grounds, **examined.grounds}
    return Setup(source, config, findings, witnesses, grounds=grounds)


def _chosen(bag: "Bag", choice: "Choice", settings: Sequence[str], omissions: Omissions, *, is_alone: bool) -> Setup:
    from srwo_ros.diagnosis.topics import ANOTHER_S

    keys, reasons, left_out, on_unread = choice
    values = with_settings(tree.check(Config, keys), settings, warn)
    with blaming(f"the configuration for {bag.path}"):
        config = make_config(values)
    reasons = reasons | dict.fromkeys(with_settings({}, settings), "from --set")
    lines = [f"model: {config.model.type} ({reasons['model.type']})", f"rate: {config.rate:g} Hz ({reasons['rate']})"]
    lines.append(f"frames: {config.frames.base} in {config.frames.world} ({reasons['frames.world']})")
    own = None if is_alone else [topic for topic in bag.types if left_out.get(topic) != ANOTHER_S]
    witnesses, examined = _examined(bag, config, omissions, own, left_out)
    findings, config = _without_copies(examined.findings, examined.config, left_out)
    findings += on_unread
    for name, source in config.sources.items():
        why = "ignored" if source.ignored else reasons.get(f"sources.{name}", "from --set")
        lines.append(f"source {name}: {' '.join(source.measures or ['all'])} from {source.topic} ({why})")
    return Setup(bag, config, findings, witnesses, "", lines, left_out, examined.supposed, examined.grounds)


def _of_team(bag: "Bag", chooser: "Chooser", options: Namespace, omissions: Omissions) -> tuple[Setup, dict[str, str]]:
    """Each robot's sources are chosen and examined as if it were alone."""
    from srwo_ros.diagnosis.setup.teams import choices_for, team_of
    from srwo_ros.diagnosis.topics import ANOTHER_S, keep_for_robots

    choices = choices_for(chooser)
    named = (source["topic"] for each in choices.values() for source in each.keys["sources"].values())
    keep_for_robots(bag, len(choices), named)
    setups = {name: _chosen(bag, each, (), omissions, is_alone=False) for name, each in choices.items()}
    config, reasons = team_of({name: each.config for name, each in setups.items()})
    with blaming(f"the configuration for {bag.path}"):
        config = make_config(with_settings(tree.check(Config, tree.to_tree(config)), options.set, warn))
    reasons |= {
        key: why for each in choices.values() for key, why in each.reasons.items() if key.startswith("sources.")
    }
    own = setups.values()
    lines = [f"robots: {', '.join(setups)} ({reasons['robots']})", *(line for each in own for line in each.lines[3:])]
    left_out = {topic: why for each in own for topic, why in each.left_out.items() if why != ANOTHER_S}
    findings, witnesses = (
        [each for one in own for each in one.findings],
        [each for one in own for each in one.witnesses],
    )
    grounds = {key: each for one in own for key, each in one.grounds.items()}
    return Setup(bag, config, findings, witnesses, "", lines, left_out, None, grounds), reasons


def topics_of(setup: Setup, log: Log) -> dict[str, dict[str, Any]]:
    """What was made of each, if the log is a bag."""
    if isinstance(setup.source, Path):
        return {}
    from srwo_ros.diagnosis.topics import account_for

    return account_for(setup.source, setup.config, log.topics, setup.left_out, setup.witnesses)


def _examined(
    source: "Path | Bag",
    config: Config,
    omissions: Omissions,
    own: list[str] | None,
    left_out: Mapping[str, str],
    member: Member | None = None,
) -> tuple[dict[str, SourceConfig], Examination]:
    """`own` are the topics that may be witnesses, or None for all."""
    witnesses = {}
    if not isinstance(source, Path):
        from srwo_ros.diagnosis.topics import witnesses_in

        witnesses = witnesses_in(source, config, own, left_out)
    with progress("examining") as show:
        return witnesses, examine(source, config, omissions, witnesses, show, member)


def _without_copies(findings: list[Finding], config: Config, left_out: dict[str, str]) -> tuple[list[Finding], Config]:
    """A source that was chosen here, and proves to be a copy, is none at all."""
    copies = set()
    told: list[Finding] = []
    for finding in findings:
        if finding.kind != "duplicate" or not config.sources[finding.source or ""].ignored:
            continue
        copies.add(finding.source)
        left_out[finding.topic or ""] = "it only repeats another topic"
    for finding in findings:
        if finding.source not in copies:
            told.append(finding)
        elif not any(each.source is None and each.topic == finding.topic for each in told):
            # Its sources are gone, so it is told once, and of the topic.
            text = f"{finding.topic} {finding.text.partition(' ')[2]}"
            told.append(finding._replace(source=None, remedy=None, text=text))
    kept = {name: each for name, each in config.sources.items() if name not in copies}
    return told, replace(config, sources=kept)


def _without(topics: Collection[str], config: Config) -> Config:
    kept = {name: each for name, each in config.sources.items() if "/" + each.topic.lstrip("/") not in topics}
    for name in config.sources.keys() - kept.keys():
        say(f"source {name} is left out, since its topic is the truth")
    return replace(config, sources=kept)


def tell_added(added: "Sequence[Added]") -> None:
    """So that nobody takes the result for the recording's own."""
    for each in added:
        say(f"added fault: {each.text()} ({each.readings} readings)")


def tell_findings(setup: Setup) -> None:
    """Each finding, with its remedy."""
    for finding in setup.findings:
        say(f"{'finding' if finding.certain else 'doubt'}: {finding.text}")
        if finding.remedy:
            say(f"  {'applied' if setup.text else 'remedy'}: {finding.options()}")


def tell_topics(topics: Mapping[str, Mapping[str, Any]]) -> None:
    """What each was used as, or why it was not. Those with one reason share a line."""
    reasons: dict[str, list[str]] = {}
    for topic, entry in topics.items():
        if entry["use"]:
            say(f"used: {topic} as {entry['use']}")
        elif entry["add"]:
            say(f"left out: {topic}, since {entry['reason']}")
            say(f"  to use it, add under sources: {entry['add']}")
        else:
            reasons.setdefault(entry["reason"], []).append(topic)
    for reason, names in reasons.items():
        say(
            f"left out: {', '.join(names)}, since {reason}"
            if len(names) == 1
            else f"left out, each since {reason}: {', '.join(names)}"
        )
