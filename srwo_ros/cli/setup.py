"""What `srwo replay` does before it replays: it settles the configuration, and examines the log."""

from argparse import Namespace
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from srwo_ros.cli.terminal import progress, say, warn
from srwo_ros.config import tree
from srwo_ros.config.commented import commented
from srwo_ros.config.load import blaming, load_config, make_config, with_settings
from srwo_ros.config.schema import Config, SourceConfig
from srwo_ros.diagnosis.examination import Examination, examine
from srwo_ros.diagnosis.finding import Finding
from srwo_ros.diagnosis.judge import Trial
from srwo_ros.diagnosis.omissions import Omissions
from srwo_ros.logs.csv.table import CsvTable
from srwo_ros.logs.log import LogError
from srwo_ros.replay.replay import is_bag

if TYPE_CHECKING:
    from srwo_ros.logs.bags.bag import Bag


class Setup(NamedTuple):
    """`text` is the configuration as a file, if it was chosen here. Only then does it have the remedies in it.

    `trial` is of that configuration, and `lines` say what was chosen. `left_out` has the reasons by topic.
    """

    source: "Path | Bag"
    config: Config
    findings: list[Finding]
    trial: Trial | None
    witnesses: Collection[str] = ()
    text: str = ""
    lines: Sequence[str] = ()
    left_out: Mapping[str, str] = {}
    supposed: Config | None = None
    """What the configuration that was chosen here would be, if its doubts were founded."""


def prepare(options: Namespace, omissions: Omissions) -> Setup:
    """The given configuration, or one that is chosen for the bag."""
    if options.config:
        if options.robot:
            raise LogError("--robot picks the topics of a bag that has no configuration; give one or the other")
        config = load_config(options.config, options.set, say, warn)
        source = _open_bag(options.input) if is_bag(options.input) else options.input
        witnesses, examined = _examined(source, config, omissions)
        return Setup(source, config, examined.findings, examined.given, witnesses)
    if not is_bag(options.input):
        reason = "it does not exist"
        if options.input.exists():
            CsvTable(options.input)
            reason = "a CSV file does not say what its sources measure"
        raise LogError(f"cannot choose a configuration for {options.input}: {reason}; give a bag, or --config")
    from srwo_ros.diagnosis.setup.choice import choose

    bag = _open_bag(options.input)
    keys, reasons, left_out = choose(bag, options.robot or "")
    values = with_settings(tree.check(Config, keys), options.set, warn)
    with blaming(f"the configuration for {options.input}"):
        config = make_config(values)
    reasons |= dict.fromkeys(with_settings({}, options.set), "from --set")
    lines = [f"model: {config.model.type} ({reasons['model.type']})", f"rate: {config.rate:g} Hz ({reasons['rate']})"]
    lines.append(f"frames: {config.frames.base} in {config.frames.world} ({reasons['frames.world']})")
    among = left_out if options.robot else None
    witnesses, (findings, config, _, trial, supposed) = _examined(bag, config, omissions, among)
    findings, config = _without_copies(findings, config, left_out)
    for name, source in config.sources.items():
        why = "ignored" if source.ignored else reasons.get(f"sources.{name}", "from --set")
        lines.append(f"source {name}: {' '.join(source.measures or ['all'])} from {source.topic} ({why})")
    for finding in findings:
        reasons |= {key: finding.text for key in finding.remedy or () if reasons.get(key) != finding.text}
    heading = [f"Chosen by `srwo replay` for {options.input.resolve().name}. The live node takes it as it is."]
    heading += [f"left out: {topic}, since {why}" for topic, why in left_out.items()]
    text = commented(config, heading, reasons)
    return Setup(bag, config, findings, trial, witnesses, text, lines, left_out, supposed)


def _examined(
    source: "Path | Bag", config: Config, omissions: Omissions, left_out: Mapping[str, str] | None = None
) -> tuple[dict[str, SourceConfig], Examination]:
    witnesses = {}
    if not isinstance(source, Path):
        from srwo_ros.diagnosis.topics import ANOTHER_S, witnesses_in

        own = None if left_out is None else [topic for topic in source.types if left_out.get(topic) != ANOTHER_S]
        witnesses = witnesses_in(source, config, own)
    with progress("examining") as show:
        return witnesses, examine(source, config, omissions, witnesses, show)


def _without_copies(findings: list[Finding], config: Config, left_out: dict[str, str]) -> tuple[list[Finding], Config]:
    """A source that was chosen here, and proves to be a copy, is none at all."""
    copies = {
        each.source: each for each in findings if each.kind == "duplicate" and config.sources[each.source or ""].ignored
    }
    kept = {name: each for name, each in config.sources.items() if name not in copies}
    left_out |= {each.topic or "": "it only repeats another topic" for each in copies.values()}
    told = {
        each.topic if each.source in copies else place: each._replace(
            source=None, remedy=None, text=f"{each.topic} {each.text.partition(' ')[2]}"
        )
        if each.source in copies
        else each
        for place, each in list(enumerate(findings))[::-1]
    }
    return list(told.values())[::-1], replace(config, sources=kept)


def _open_bag(path: Path) -> "Bag":
    # rosbags takes a while to import.
    from srwo_ros.logs.bags.bag import Bag

    return Bag(path, warn)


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
