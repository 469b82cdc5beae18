"""`srwo replay` beside a gated filterpy loop, and its memory on a longer log: python benchmarks/replay_speed.py"""

import csv
import os
import subprocess
import sys
import time
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

CONFIG = """
model: {type: constant_velocity, dimensions: 3, process_noise: [0, 0, 0, 0.05, 0.05, 0.05]}
sources: {default: {measures: [x, y, z], covariance: 0.09}}
"""
GATE = 16.27


def write_log(path: Path, sources: int, ticks: int) -> None:
    random = np.random.default_rng(0)
    with path.open("w") as file:
        file.write("stamp,source_id,y0,y1,y2\n")
        for tick in range(ticks):
            values = random.normal(0, 0.3, (sources, 3)) + (np.arange(sources) % 5 == 0)[:, None]
            file.writelines(
                f"{1000 + tick / 10:.1f},s{i},{x:.4f},{y:.4f},{z:.4f}\n" for i, (x, y, z) in enumerate(values.tolist())
            )


def gated_filterpy(log: Path) -> None:
    """What one would write by hand: read the CSV, gate each reading, update, and write the states."""
    from speed import kalman_filter

    peer = kalman_filter()
    with log.open() as source, log.with_name("peer.csv").open("w") as target:
        rows = csv.reader(source)
        next(rows)
        for stamp, tick in groupby(rows, key=lambda row: row[0]):
            peer.predict()
            for row in tick:
                value = np.array(row[2:], dtype=float)
                residual = value - (peer.H @ peer.x).ravel()
                if residual @ np.linalg.solve(peer.H @ peer.P @ peer.H.T + peer.R, residual) < GATE:
                    peer.update(value)
            print(stamp, *peer.x.ravel(), sep=",", file=target)


def measure(folder: Path, *arguments: str) -> tuple[float, float, float]:
    """A whole process's seconds, CPU seconds and peak megabytes."""
    started = time.perf_counter()
    child = subprocess.Popen(
        [sys.executable, *arguments], cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"{arguments} failed")
    return time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "config.yaml").write_text(CONFIG)
        replay = ["-m", "srwo_ros.cli.main", "replay", "log.csv", "--config", "config.yaml", "--output", "out"]
        write_log(folder / "log.csv", 1000, 600)
        ours, cpu, memory = measure(folder, *replay)
        theirs = measure(folder, str(Path(__file__).resolve()), "log.csv")[0]
        print(f"ours {ours:.1f} s on {cpu / ours:.2f} cores, filterpy {theirs:.1f} s, ratio {theirs / ours:.1f}")
        write_log(folder / "log.csv", 1000, 6000)
        print(f"peak memory: {memory:.0f} MB, and {measure(folder, *replay)[2]:.0f} MB on a log ten times longer")


if __name__ == "__main__":
    gated_filterpy(Path(sys.argv[1])) if sys.argv[1:] else main()
