"""The speed goals, each of which is a ratio of CPU time to a yardstick's."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from timing import inputs, live
from timing.processes import SRWO, cost_of, costs_over
from timing.yardsticks import BARE_DECODING, GATED_FILTERPY

TURNS = 5
"""A short job is run so often, in turn with its yardstick, and the quickest of each counts."""
FLEET_SECONDS = 60

Row = tuple[float, str]
"""The ratio, and the figures behind it."""


def node(name: str, folder: Path) -> Row:
    ours, plain = live.beside_plain_node(folder, name)
    memory = f"{ours.megabytes:.0f} and {plain.megabytes:.0f} MB"
    return ours.cpu / plain.cpu, f"{ours.cpu:.1%} and {plain.cpu:.1%} of a core; {memory}"


def bag(case: Path | None, folder: Path, *, is_configured: bool) -> Row:
    case = case or inputs.write_bag(folder / "case", inputs.ROVER, 300)
    replay = *SRWO, "replay", case / "input.mcap", "--output", "out"
    if is_configured:
        replay += "--config", case / "config.yaml"
    decoding = "-c", BARE_DECODING, case / "input.mcap"
    turns = [(cost_of(folder, *replay).cpu, cost_of(folder, *decoding).cpu) for _ in range(TURNS)]
    ours, bare = map(min, zip(*turns, strict=True))
    return ours / bare, f"{ours:.2f} and {bare:.2f} s"


def crowd(folder: Path, sources: int = 1000, ticks: int = 600) -> Row:
    inputs.write_crowd(folder, sources, ticks)
    replay = *SRWO, "replay", "log.csv", "--config", "config.yaml", "--output", "out"
    ours, theirs = min(cost_of(folder, *replay).cpu for _ in range(TURNS)), cost_of(folder, "-c", GATED_FILTERPY).cpu
    return theirs / ours, f"{ours:.2f} and {theirs:.1f} s"


def fleet_replayed(folder: Path) -> Row:
    inputs.write_fleet(folder, 30, FLEET_SECONDS)
    ours = cost_of(folder, *SRWO, "replay", "fleet.mcap", "--config", "fleet.config.yaml", "--output", "out").cpu
    return ours / FLEET_SECONDS, f"{ours:.1f} s for {FLEET_SECONDS} s"


def fleet_live(folder: Path) -> Row:
    with live.fleet(folder, 30) as observer:
        (ours,) = costs_over(live.SECONDS, observer)
    return ours.cpu, f"{ours.megabytes:.0f} MB"


def print_table(is_wanted: Callable[[str], bool], case: Path | None) -> None:
    """`case` is the bag to replay. Without one, a robot's five minutes are made."""
    rows: list[tuple[str, str, str, Callable[[Path], Row]]] = [
        ("Live robot: 200 Hz IMU and 50 Hz odometry in, 50 Hz out", "plain node", "0.3", partial(node, "ROBOT")),
        ("Live drone: 400 Hz in, 100 Hz out", "plain node", "0.4", partial(node, "DRONE")),
        ("Replay of a bag, with its configuration", "bare decoding", "2.5", partial(bag, case, is_configured=True)),
        ("Replay of a bag, with no configuration", "bare decoding", "5", partial(bag, case, is_configured=False)),
        ("Replay of 1,000 sources and 600,000 rows", "filterpy (times faster)", "12", crowd),
        ("Replay of 30 robots at 10 Hz", "real time", "0.15", fleet_replayed),
        ("Live observer of 30 robots at 10 Hz", "real time", "0.15", fleet_live),
    ]
    print("| Work | Yardstick | Goal | Measured | Ours and the yardstick's |\n" + "|---" * 5 + "|")
    for work, yardstick, goal, measure in rows:
        if is_wanted(work):
            with TemporaryDirectory() as folder:
                ratio, figures = measure(Path(folder))
            print(f"| {work} | {yardstick} | {goal} | {ratio:.{2 if ratio < 1 else 1}f} | {figures} |", flush=True)
