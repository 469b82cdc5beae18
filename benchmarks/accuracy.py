"""How accurate the estimator is, and whom it blames: python benchmarks/accuracy.py [STUDY] [OPTIONS]

With no study, it runs all that need no data, but for the ablation.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import importlib

USUAL = ("robot", "sound", "spatial", "crowds", "team", "closed_loop")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    commands = parser.add_subparsers(dest="study", metavar="STUDY")
    studies = {name: importlib.import_module(f"studies.{name}") for name in (*USUAL, "ablation")}
    for name, study in studies.items():
        study.add_options(commands.add_parser(name, help=study.__doc__.splitlines()[0], description=study.__doc__))
    options = parser.parse_args()
    if options.study:
        studies[options.study].run(options)
        return
    for name in USUAL:
        print(f"\n## {name}\n", flush=True)
        studies[name].run(parser.parse_args([name]))


if __name__ == "__main__":
    main()
