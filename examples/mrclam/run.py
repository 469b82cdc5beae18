"""Runs the five robots of a UTIAS MRCLAM set, as published, as one team, and names what it distrusts.

    python examples/mrclam/run.py FOLDER [--output results/mrclam] [--set cooperation=peer]

The data is from Leung, Halpern, Barfoot and Liu, "The UTIAS Multi-Robot Cooperative Localization and Mapping Dataset",
IJRR 30(8), 2011.
"""

import argparse
import csv
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import yaml

from srwo_ros.cli.main import main as srwo
from srwo_ros.core import SrwoError
from srwo_ros.logs.staging import Plan, staged

ROBOTS = range(1, 6)
RATE = 10
WHEELS_LAG = 0.2
"""Seconds from a command until the robot moves so."""


def table(path: Path) -> np.ndarray:
    if not path.is_file():
        print(f"{path} is missing; give the folder that holds a set's .dat files", file=sys.stderr)
        sys.exit(2)
    return np.loadtxt(path, ndmin=2)


def write_config(data: Path, path: Path) -> None:
    """The robots are not told where they start."""
    places = table(data / "Landmark_Groundtruth.dat")[:, :3].tolist()
    config = {
        "rate": RATE,
        "model": {"type": "planar", "process_noise": [1e-4, 1e-4, 5e-4, 0.05, 0.0, 1.0]},
        "robots": {f"robot{robot}": {} for robot in ROBOTS},
        "landmarks": {f"landmark{subject:.0f}": {"position": [x, y]} for subject, x, y in places},
        "sources": {
            "*/wheels": {"measures": ["vx", "yaw_rate"], "covariance": [4e-4, 1e-2]},
            "*/camera": {"type": "range_bearing", "covariance": [0.01, 4e-4]},
        },
    }
    path.write_text(yaml.safe_dump(config, default_flow_style=None, sort_keys=False))


def readings(data: Path, robot: int) -> Iterator[tuple[float, str, str, float, float]]:
    """A barcode that the set does not list is kept as it is, and the observer counts it."""
    subjects = {barcode: int(subject) for subject, barcode in table(data / "Barcodes.dat").tolist()}
    names = {barcode: f"{'robot' if each in ROBOTS else 'landmark'}{each}" for barcode, each in subjects.items()}
    commands = table(data / f"Robot{robot}_Odometry.dat")
    # Odometry is the commanded velocity, which holds until the next command.
    times = np.arange(np.ceil(commands[0, 0] * RATE), commands[-1, 0] * RATE) / RATE
    held = commands[np.maximum(np.searchsorted(commands[:, 0], times - WHEELS_LAG, "right") - 1, 0)]
    for time, (_, speed, turn) in zip(times.tolist(), held.tolist(), strict=True):
        yield time, f"robot{robot}/wheels", "", speed, turn
    # The column headed "Subject #" holds barcodes, and the range is a depth along the camera's axis.
    for time, barcode, depth, bearing in table(data / f"Robot{robot}_Measurement.dat").tolist():
        yield time, f"robot{robot}/camera", names.get(barcode, f"{barcode:.0f}"), depth / np.cos(bearing), bearing


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--output", type=Path, default=Path("results/mrclam"))
    options, others = parser.parse_known_args()
    config, log = options.output / "observer.yaml", options.output / "team.csv"
    rows = sorted(each for robot in ROBOTS for each in readings(options.folder, robot))
    try:
        with staged(options.output, Plan([config.name, log.name]), print) as stage:
            write_config(options.folder, stage.scratch / config.name)
            with (stage.scratch / log.name).open("w", newline="") as file:
                header = "stamp", "source_id", "target", "y0", "y1"
                csv.writer(file).writerows([header, *((f"{time:.3f}", *rest) for time, *rest in rows)])
    except SrwoError as error:
        sys.exit(str(error))
    sys.exit(
        srwo(["replay", str(log), f"--config={config}", "--report", *others, f"--output={options.output / 'team'}"])
    )


if __name__ == "__main__":
    main()
