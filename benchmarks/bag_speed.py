"""`srwo replay` beside the bare decoding of a bag: python benchmarks/bag_speed.py [CASE ...]

A case is a folder with `config.yaml` and `input.mcap`. With none, a robot's bags of five minutes and an hour are made.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from replay_speed import measure

DECODE = """
import sys
from pathlib import Path
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore
with AnyReader([Path(sys.argv[1])], default_typestore=get_typestore(Stores.ROS2_JAZZY)) as reader:
    for connection, _, raw in reader.messages():
        reader.deserialize(raw, connection.msgtype)
"""


def write_case(folder: Path, seconds: float) -> None:
    from nav_msgs.msg import Odometry
    from rclpy.serialization import serialize_message
    from sensor_msgs.msg import Imu, NavSatFix
    from standard_messages import ROBOT, Load, messages

    from srwo_ros.logs.bags.writer import bag_writer

    fixes = "  gnss: {topic: /fix, message: sensor_msgs/msg/NavSatFix, measures: [x, y]}\ndatum: [0.0, 0.0, 0.0]\n"
    topics = {"/imu": (Imu, 50), "/odom": (Odometry, 20), "/fix": (NavSatFix, 5)}
    load = Load(ROBOT.config.replace("rate: 50", "rate: 10") + fixes, topics)
    (folder / "config.yaml").write_text(load.config)
    types = {topic: f"{kind.__module__.split('.')[0]}/msg/{kind.__name__}" for topic, (kind, _) in topics.items()}
    with bag_writer(folder / "input.mcap", types) as write:
        for stamp, topic, message in messages(load, 10**18, seconds):
            write(topic, stamp, serialize_message(message))


def compare(name: str, case: Path, scratch: Path, *options: str, turns: int = 1) -> None:
    """They take turns, and the quickest of each counts."""
    bag = str(case / "input.mcap")
    replay = "-m", "srwo_ros.cli.main", "replay", bag, "--output", "out", *options
    runs = [(measure(scratch, *replay), measure(scratch, "-c", DECODE, bag)) for _ in range(turns)]
    (ours, _, memory), (bare, _, _) = map(min, zip(*runs, strict=True))
    print(f"| {name} | {ours:.1f} s | {bare:.2f} s | {ours / bare:.1f} | {memory:.0f} MB |", flush=True)


def main(cases: list[Path]) -> None:
    print("| bag | replay | bare decoding | ratio | peak memory |\n" + "|---" * 5 + "|")
    with TemporaryDirectory() as scratch:
        for case in cases:
            config = f"--config={case.resolve()}/config.yaml"
            compare(case.name, case.resolve(), Path(scratch), config, turns=5)
            compare(f"{case.name}, smoothed", case.resolve(), Path(scratch), config, "--smooth", turns=5)
            compare(f"{case.name}, with no configuration", case.resolve(), Path(scratch), turns=5)
        for minutes in () if cases else (5, 60):
            (case := Path(scratch) / str(minutes)).mkdir()
            # In a process of its own, since a child's peak memory starts at its parent's.
            writing = f"import bag_speed as b; b.write_case(b.Path({str(case)!r}), {60 * minutes})"
            measure(Path(__file__).resolve().parent, "-c", writing)
            compare(f"{minutes} minutes, with no configuration", case, Path(scratch))


if __name__ == "__main__":
    main(list(map(Path, sys.argv[1:])))
