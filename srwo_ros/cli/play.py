"""`srwo play`."""

from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from pathlib import Path

from srwo_ros.cli.setup import prepare, tell_added
from srwo_ros.cli.terminal import progress, say, warn
from srwo_ros.config.load import load_config
from srwo_ros.config.robots import listed_sources, with_robots_of
from srwo_ros.config.schema import Config
from srwo_ros.config.sources import is_sighting
from srwo_ros.core.time.ticks import TickGrid
from srwo_ros.diagnosis.omissions import Omissions
from srwo_ros.logs.bags.bag import Bag
from srwo_ros.logs.bags.reader import BagLog, has_header, timed_records
from srwo_ros.logs.csv.reader import CsvLog
from srwo_ros.logs.log import LogError
from srwo_ros.messages.own import MEASUREMENT, SIGHTING, encode_measurement
from srwo_ros.messages.px4 import reader as px4
from srwo_ros.messages.px4.topics import is_px4
from srwo_ros.messages.transforms import TF_MESSAGE
from srwo_ros.nodes.available import installed_definition, message_class, require_ros
from srwo_ros.replay.replay import is_bag
from srwo_ros.whatif.faults.recording import FaultyRecording, Recording
from srwo_ros.whatif.faults.spec import Fault, parse_fault
from srwo_ros.wire.reader import header_stamp
from srwo_ros.wire.writer import restamp

_Records = Iterator[tuple[int, str, bytes]]


def run(options: Namespace) -> None:
    """Publish the input."""
    require_ros()
    from srwo_ros.nodes.player import Player
    from srwo_ros.nodes.runtime import ros_session

    faults = [parse_fault(text) for text in options.fault]
    config = load_config(options.config) if options.config else None
    types, records, total = (_from_bag if is_bag(options.input) else _from_csv)(options.input, config, faults)
    installed = {topic: installed_definition(kind) for topic, kind in types.items() if is_px4(kind)}
    px4_definitions = {topic: each for topic, each in installed.items() if each and px4.is_stamped(each)}
    sent = 0

    def shifted(topic: str, raw: bytes, shift: int) -> bytes:
        with suppress(ValueError):
            if has_header(types[topic]) and (stamp := header_stamp(raw)):
                return restamp(raw, stamp + shift)
            if px4_definition := px4_definitions.get(topic):
                return px4.shifted(raw, px4_definition, shift)
        return raw

    def counted() -> _Records:
        nonlocal sent
        with progress("playing") as show:
            for record in records:
                yield record
                sent += 1
                show(sent / max(total, 1))

    with ros_session(options.ros) as stop, closing(Player(types, options.rate, stop, clock=options.clock)) as player:
        if not player.wait_for_listeners() and not stop.is_set():
            warn(f"nothing listens on {', '.join(types):.300} yet; check that the observer runs in this ROS_DOMAIN_ID")
        player.play(counted(), TickGrid((config or Config()).rate), shifted)
    say(f"published {sent} messages")


def _from_csv(path: Path, config: Config | None, faults: Sequence[Fault]) -> tuple[dict[str, str], _Records, int]:
    config = config or Config()
    log, sources = CsvLog(path, config.rate, warn), listed_sources(config)
    own = {name: source.topic for name, source in sources.items() if source.topic and not source.message}
    shared = (config.topics or Config.topics)[0].replace("*", "player")

    sightings = f"{shared.rpartition('/')[0]}{'/' * ('/' in shared)}sightings"

    arrivals = _with_faults(path, config, faults).arrivals(log) if faults else log.arrivals()

    def records() -> _Records:
        for now, measurement in arrivals:
            topic = sightings if measurement.observation else shared
            yield now, own.get(measurement.source_id, topic), encode_measurement(measurement)
        for text in log.drops.descriptions():
            warn(text)

    types = {topic: SIGHTING if is_sighting(sources[name]) else MEASUREMENT for name, topic in own.items()}
    return {shared: MEASUREMENT} | types | ({sightings: SIGHTING} if log.has_targets else {}), records(), log.expected


def _from_bag(path: Path, config: Config | None, faults: Sequence[Fault]) -> tuple[dict[str, str], _Records, int]:
    bag = Bag(path, warn)
    config = config and with_robots_of(config, bag.types)
    log = BagLog(bag, config, warn) if config else None
    types = {
        topic: kind
        for topic, kind in bag.types.items()
        if (topic in log.topics or kind == TF_MESSAGE if log else topic not in ("/clock", "/rosout"))
    }
    if missing := {topic: kind for topic, kind in types.items() if message_class(kind) is None}:
        warn(
            f"not published, since their types are not installed: {', '.join(f'{t} ({k})' for t, k in missing.items())}"
        )
    types = {topic: kind for topic, kind in types.items() if topic not in missing}
    if not types:
        raise LogError(f"{path} has nothing that can be published; {bag.listing()}")

    def records() -> _Records:
        return (record for record in timed_records(bag, types) if record[2])

    total = sum(map(bag.counts.__getitem__, types))
    if not faults:
        return types, records(), total
    faulty = _with_faults(bag, config or _chosen_for(bag), faults)
    return types, faulty.messages(records), total


def _chosen_for(bag: Bag) -> Config:
    """The sources go by the names that `srwo replay` would give them."""
    options = Namespace(input=bag.path, config=None, robot=None, set=[])
    return prepare(options, bag, (), Omissions(warn)).config


def _with_faults(source: Path | Bag, config: Config, faults: Sequence[Fault]) -> FaultyRecording:
    faulty = FaultyRecording(Recording(source, config), faults)
    tell_added(faulty.added)
    return faulty
