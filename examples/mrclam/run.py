"""Runs the five robots of a UTIAS MRCLAM set, as published, and names the landmarks that they distrust.

    python examples/mrclam/run.py FOLDER [--output results/mrclam]

The data is from Leung, Halpern, Barfoot and Liu, "The UTIAS Multi-Robot Cooperative Localization and Mapping Dataset",
IJRR 30(8), 2011.
"""

import argparse
import csv
import os
import subprocess
import sys
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

import numpy as np
import yaml

ROBOTS = range(1, 6)
RATE = 10


def table(path: Path) -> np.ndarray:
    if not path.is_file():
        print(f"{path} is missing; give the folder that holds a set's .dat files", file=sys.stderr)
        sys.exit(2)
    return np.loadtxt(path, ndmin=2)


def write_config(data: Path, path: Path) -> None:
    """The robots are not told where they start."""
    sources = {"odometry": {"measures": ["vx", "vy", "yaw_rate"], "covariance": [1e-4, 1e-4, 1e-3], "trusted": True}}
    for subject, x, y in table(data / "Landmark_Groundtruth.dat")[:, :3].tolist():
        sources[f"landmark_{subject:.0f}"] = {"type": "range_bearing", "position": [x, y], "covariance": [0.04, 4e-4]}
    model = {"type": "planar", "process_noise": [3e-4, 3e-4, 2e-3, 0.05, 0.05, 1.0]}
    path.write_text(yaml.safe_dump({"rate": RATE, "model": model, "sources": sources}, default_flow_style=None))


def write_log(data: Path, robot: int, path: Path) -> Counter[str]:
    """Returns the count of the sightings that are not of a landmark."""
    subjects = {barcode: int(subject) for subject, barcode in table(data / "Barcodes.dat").tolist()}
    commands = table(data / f"Robot{robot}_Odometry.dat")
    # Odometry is the commanded velocity, which holds until the next command.
    times = np.arange(np.ceil(commands[0, 0] * RATE), commands[-1, 0] * RATE) / RATE
    held = commands[np.maximum(np.searchsorted(commands[:, 0], times, "right") - 1, 0)]
    rows = [(time, "odometry", speed, 0, turn) for time, (_, speed, turn) in zip(times, held.tolist(), strict=True)]
    skipped = Counter[str]()
    # The column headed "Subject #" holds barcodes.
    for time, barcode, distance, bearing in table(data / f"Robot{robot}_Measurement.dat").tolist():
        if barcode not in subjects or subjects[barcode] in ROBOTS:
            skipped["robots" if barcode in subjects else "unknown barcodes"] += 1
        else:
            rows.append((time, f"landmark_{subjects[barcode]}", distance, bearing, ""))
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(
            [("stamp", "source_id", "y0", "y1", "y2"), *((f"{time:.3f}", *rest) for time, *rest in sorted(rows))]
        )
    return skipped


def distrusted_by(robot: int, data: Path, output: Path) -> list[str]:
    """The landmarks whose median weight is under 0.1."""
    log, results = output / f"robot{robot}.csv", output / f"robot{robot}"
    skipped = write_log(data, robot, log)
    replay = [sys.executable, "-m", "srwo_ros.cli.main", "replay", log, "--config", output / "observer.yaml"]
    subprocess.run([*replay, "--output", results, "--report"], check=True, stdout=subprocess.DEVNULL)
    weights = defaultdict(list)
    with (results / "weights.csv").open() as file:
        for row in csv.DictReader(file):
            weights[row["source_id"]].append(float(row["weight"]))
    names = sorted(name for name, history in weights.items() if median(history) < 0.1)
    print(f"robot {robot} distrusts {', '.join(names) or 'nothing'}; sightings left out: {dict(skipped)}", flush=True)
    return names


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--output", type=Path, default=Path("results/mrclam"))
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)
    write_config(options.folder, options.output / "observer.yaml")
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        verdicts = pool.map(lambda robot: distrusted_by(robot, options.folder, options.output), ROBOTS)
        votes = Counter(name for names in verdicts for name in names)
    print(
        "most robots distrust:",
        ", ".join(sorted(name for name, count in votes.items() if count > len(ROBOTS) / 2)) or "nothing",
    )
    print(f"each robot's report.html is in {options.output}")


if __name__ == "__main__":
    main()
