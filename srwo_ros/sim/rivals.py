"""The observers that `srwo demo --compare` runs beside ours: the paper's, and ours with every source trusted."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from srwo_ros.config.build import build_estimator
from srwo_ros.config.keys import ConfigError
from srwo_ros.config.load import dump_config
from srwo_ros.config.robots import names_of
from srwo_ros.config.schema import Config, PaperConfig
from srwo_ros.core.models.motion import predicted
from srwo_ros.outputs.team import topic_of
from srwo_ros.replay.replay import MemoryLog, Replay
from srwo_ros.sim.graph import COMPARE, NodeSpec
from srwo_ros.sim.scenario import Scenario
from srwo_ros.sim.simulation import Simulation, trusting

_SETTLING_SECONDS = 5.0
_OF_EACH_BODY = (
    *("state", "weights", "calibration", "placement", "markers", "initialpose", "set_pose"),
    *("odometry/filtered", "odometry/local", "accel/filtered", "gps/filtered"),
)
_OF_THE_NODE = ("reset", "enable", "datum", "fromLL", "fromLLArray", "toLL")
"""An observer's topics and services that are not under its own name, and which a second one would share."""


def rival_nodes(scenario: Scenario, seed: int, folder: Path, warn: Callable[[str], None]) -> list[NodeSpec]:
    """They hear the same sources, publish under `compare/LABEL`, and leave TF alone. Their files go in `folder`."""
    config = scenario.observer
    # One process can stand for all the peers, since a joint observer fuses the same sightings.
    cooperation = "joint" if config.cooperation == "peer" else config.cooperation
    frames = replace(config.frames, publish_tf=False)
    config = replace(config, frames=frames, cooperation=cooperation, diagnose=False, state_file="")
    nodes = []
    for robot, namespace in enumerate(scenario.robot_names()):
        rivals = {"all_active": trusting(config)}
        try:
            rivals["paper"] = _as_in_the_paper(config, scenario, seed, robot)
        except ConfigError:
            warn("the paper's observer is left out, since it takes neither sightings nor accelerometers")
        for label, own in rivals.items():
            (path := folder / f"{label}{robot}.yaml").write_text(dump_config(own), encoding="utf-8")
            nodes.append(NodeSpec("observer", label, namespace, {"config": str(path)}, _remaps(config, label)))
    return nodes


def _as_in_the_paper(config: Config, scenario: Scenario, seed: int, robot: int) -> Config:
    """It gets a fair chance. Its fixed prior cannot find an unknown start, so it is told the true one.

    The paper's own prior suits only a model like the paper's: on another, it never corrects a velocity. Unless one is
    configured, it then gets the oracle's predicted covariance.
    """
    paper = replace(config, estimator="paper")
    model = build_estimator(paper).model
    if scenario.keys.layout == "fleet":
        return paper
    run = Simulation(scenario, seed, robot=robot).run(_SETTLING_SECONDS)
    paper = replace(paper, model=replace(config.model, initial_state=tuple(run.truth[0].tolist())))
    if (
        config.model.type == "linear"
        or config.paper.prior_covariance != PaperConfig().prior_covariance
        or not run.valid
    ):
        return paper
    *_, settled = Replay(MemoryLog(run.valid), trusting(config), lambda _: None).estimates()
    _, jacobian, noise = predicted(model, settled.state, 1 / config.rate, settled.stamp)
    prior = jacobian @ settled.covariance @ jacobian.T + noise
    return replace(paper, paper=replace(config.paper, prior_covariance=tuple(prior.ravel().tolist())))


def _remaps(config: Config, label: str) -> tuple[tuple[str, str], ...]:
    bodies = [*names_of(config), *config.targets]
    names = [
        (topic_of(body, name), topic_of(body, f"{COMPARE}/{label}/{name}")) for body in bodies for name in _OF_EACH_BODY
    ]
    return *names, *((name, f"{COMPARE}/{label}/{name}") for name in _OF_THE_NODE)
