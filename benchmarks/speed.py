"""How fast the estimator is: python benchmarks/speed.py [--case FOLDER] [--growth] [--only WORD ...]

It prints each goal's ratio. With --growth, it times every interface on a small input and on one ten times larger.
"""

import os
import random

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ |= {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_DOMAIN_ID": str(random.randint(1, 29))}

import argparse
from pathlib import Path

from timing import goals, growth


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--case", type=Path, metavar="FOLDER", help="replay its input.mcap, with its config.yaml")
    parser.add_argument("--growth", action="store_true")
    parser.add_argument("--only", nargs="+", default=[""], metavar="WORD", help="the rows that hold one of these")
    options = parser.parse_args()

    def is_wanted(row: str) -> bool:
        return any(word in row for word in options.only)

    if options.growth:
        growth.print_table(is_wanted)
    else:
        goals.print_table(is_wanted, options.case and options.case.resolve())


if __name__ == "__main__":
    main()
