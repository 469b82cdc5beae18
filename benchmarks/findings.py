"""How often a sound robot gets a finding: python benchmarks/findings.py [ROBOTS [FIRST_SEED]]"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sys
from multiprocessing import Pool

from robot import DURATION, random_robot

from srwo_ros.diagnosis.evidence import Evidence
from srwo_ros.diagnosis.examination import examine_evidence
from srwo_ros.diagnosis.finding import Finding
from srwo_ros.diagnosis.omissions import Omissions
from srwo_ros.sim.simulation import Simulation


def findings_on(seed: int) -> list[Finding]:
    scenario = random_robot("sound", seed)
    evidence = Evidence(scenario.observer)
    evidence.add_measurements((each.stamp, each) for each in Simulation(scenario, seed).run(DURATION).measurements)
    return examine_evidence(evidence, scenario.observer, Omissions(sys.exit)).findings


def main(count: int = 200, first: int = 0) -> None:
    with Pool() as pool:
        found = pool.map(findings_on, range(first, first + count))
    for seed, findings in enumerate(found, first):
        for each in findings:
            print(f"seed {seed}: {each.text}")
    certain = sum(any(each.certain for each in own) for own in found)
    print(f"of {count} sound robots, {certain} got a certain finding, and {sum(map(bool, found)) - certain} a doubt")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
