"""`srwo_ros.tables.replay` beside `srwo replay`, on the same 600,000 readings: python benchmarks/table_speed.py"""

from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
from replay_speed import CONFIG, measure, write_log

PROGRAM = """
import os
os.environ["OPENBLAS_NUM_THREADS"] = "1"
import pandas
from srwo_ros.tables import replay
replay("config.yaml", pandas.read_pickle("log.pickle"), smooth={smooth})
"""


def main(sources: int = 1000, ticks: int = 600) -> None:
    """Both are whole processes, so the table's time includes importing pandas."""
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "config.yaml").write_text(CONFIG)
        write_log(folder / "log.csv", sources, ticks)
        pd.read_csv(folder / "log.csv").to_pickle(folder / "log.pickle")
        command = ["-m", "srwo_ros.cli.main", "replay", "log.csv", "--config", "config.yaml", "--output", "out"]
        for smooth in (False, True):
            _, file_seconds, file_memory = measure(folder, *command, *["--smooth"] * smooth)
            _, table_seconds, table_memory = measure(folder, "-c", PROGRAM.format(smooth=smooth))
            print(
                f"smooth={smooth}: the table takes {table_seconds:.1f} CPU s and {table_memory:.0f} MB, "
                f"and the CSV file {file_seconds:.1f} CPU s and {file_memory:.0f} MB"
            )


if __name__ == "__main__":
    main()
