"""What `srwo replay` does before it replays: it settles the configuration, and examines the log."""

from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from srwo_ros.cli.terminal import say, warn
from srwo_ros.config import tree
from srwo_ros.config.commented import commented
from srwo_ros.config.load import blaming, load_config, make_config, with_settings
from srwo_ros.config.schema import Config
from srwo_ros.diagnosis.examination import examine
from srwo_ros.diagnosis.finding import Finding
from srwo_ros.diagnosis.omissions import Omissions
from srwo_ros.logs.csv.table import CsvTable
from srwo_ros.logs.log import LogError
from srwo_ros.replay.replay import is_bag

if TYPE_CHECKING:
    from srwo_ros.logs.bags.bag import Bag


class Setup(NamedTuple):
    """`text` is the configuration as a file, if it was chosen here. Only then does it have the remedies in it."""

    source: "Path | Bag"
    config: Config
    findings: list[Finding]
    text: str = ""


def prepare(options: Namespace, omissions: Omissions) -> Setup:
    """The given configuration, or one that is chosen for the bag."""
    if options.config:
        config = load_config(options.config, options.set, say, warn)
        source = _open_bag(options.input) if is_bag(options.input) else options.input
        return Setup(source, config, examine(source, config, omissions)[0])
    if not is_bag(options.input):
        reason = "it does not exist"
        if options.input.exists():
            CsvTable(options.input)
            reason = "a CSV file does not say what its sources measure"
        raise LogError(f"cannot choose a configuration for {options.input}: {reason}; give a bag, or --config")
    from srwo_ros.diagnosis.setup.choice import choose

    bag = _open_bag(options.input)
    keys, reasons, left_out = choose(bag)
    values = with_settings(tree.check(Config, keys), options.set, warn)
    with blaming(f"the configuration for {options.input}"):
        config = make_config(values)
    reasons |= dict.fromkeys(with_settings({}, options.set), "from --set")
    say(f"model: {config.model.type} ({reasons['model.type']})")
    say(f"rate: {config.rate:g} Hz ({reasons['rate']})")
    say(f"frames: {config.frames.base} in {config.frames.world} ({reasons['frames.world']})")
    for name, source in config.sources.items():
        why = reasons.get(f"sources.{name}", "from --set")
        say(f"source {name}: {' '.join(source.measures or ['all'])} from {source.topic} ({why})")
    notes = [f"left out: {topic}, since {why}" for topic, why in left_out.items()]
    for note in notes:
        say(note)
    findings, config = examine(bag, config, omissions)
    for finding in findings:
        reasons |= {key: finding.text for key in finding.remedy or () if reasons.get(key) != finding.text}
    heading = [f"Chosen by `srwo replay` for {options.input.resolve().name}. The live node takes it as it is.", *notes]
    return Setup(bag, config, findings, commented(config, heading, reasons))


def _open_bag(path: Path) -> "Bag":
    # rosbags takes a while to import.
    from srwo_ros.logs.bags.bag import Bag

    return Bag(path, warn)


def tell_findings(setup: Setup) -> None:
    """Each finding, with its remedy."""
    for finding in setup.findings:
        say(f"finding: {finding.text}")
        if finding.remedy:
            say(f"  {'applied' if setup.text else 'remedy'}: {finding.options()}")
