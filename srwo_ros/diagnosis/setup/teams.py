"""One configuration for a bag of several robots, from each one's own."""

import re
from collections.abc import Mapping

from srwo_ros.config.schema import Config, FramesConfig, ModelConfig, RobotConfig
from srwo_ros.diagnosis.setup.choice import Choice, Chooser

_MODELS = "constant_velocity", "planar", "spatial"
"""Each can stand in for those before it."""


def choices_for(chooser: Chooser) -> dict[str, Choice]:
    """By robot. A team has one model, so all get the one that the most demanding needs."""
    choices = {robot: chooser.choose(robot) for robot in chooser.robots}
    model = max((each.keys["model"]["type"] for each in choices.values()), key=_MODELS.index)
    for robot, choice in choices.items():
        if choice.keys["model"]["type"] != model:
            choices[robot] = chooser.choose(robot, model)
    return dict(_as_member(robot, choice) for robot, choice in choices.items())


def _as_member(namespace: str, choice: Choice) -> tuple[str, Choice]:
    """The robot's name, and what was chosen for it with that before each source's."""
    name = re.sub(r"\W|^(?=\d)", "_", namespace.strip("/"), flags=re.ASCII)
    sources = {f"{name}/{source}": keys for source, keys in choice.keys["sources"].items()}
    reasons = {key.replace("sources.", f"sources.{name}/"): why for key, why in choice.reasons.items()}
    return name, choice._replace(keys=choice.keys | {"sources": sources}, reasons=reasons)


def team_of(configs: Mapping[str, Config]) -> tuple[Config, dict[str, str]]:
    """And the reasons, by dotted name."""
    model = max((each.model for each in configs.values()), key=lambda each: each.dimensions)
    robots = {
        name: RobotConfig(
            initial_covariance=each.model.initial_covariance,
            base=each.frames.base,
            odom=each.frames.odom,
            world="" if each.frames.world == "map" else each.frames.world,
        )
        for name, each in configs.items()
    }
    own = configs.values()
    config = Config(
        rate=min(each.rate for each in own),
        max_delay=max(each.max_delay for each in own),
        model=ModelConfig(model.type, dimensions=model.dimensions),
        frames=FramesConfig(
            smooth_odom=all(each.frames.smooth_odom for each in own),
            publish_tf=all(each.frames.publish_tf for each in own),
        ),
        robots=robots,
        sources={name: source for each in own for name, source in each.sources.items()},
    )
    return config, {"robots": "told apart by their motion, namespaces or frames; each has an estimator of its own"}
