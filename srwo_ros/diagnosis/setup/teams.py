"""One configuration for a bag of several robots, from each one's own."""

import re
from collections.abc import Mapping

from srwo_ros.config.schema import Config, FramesConfig, ModelConfig, RobotConfig
from srwo_ros.diagnosis.setup.choice import Choice
from srwo_ros.logs.bags.bag import Bag
from srwo_ros.logs.log import LogError


def as_member(namespace: str, choice: Choice) -> tuple[str, Choice]:
    """The robot's name, and what was chosen for it with that before each source's."""
    name = re.sub(r"\W|^(?=\d)", "_", namespace.strip("/"), flags=re.ASCII)
    sources = {f"{name}/{source}": keys for source, keys in choice.keys["sources"].items()}
    reasons = {key.replace("sources.", f"sources.{name}/"): why for key, why in choice.reasons.items()}
    return name, choice._replace(keys=choice.keys | {"sources": sources}, reasons=reasons)


def team_of(bag: Bag, configs: Mapping[str, Config]) -> tuple[Config, dict[str, str]]:
    """And the reasons, by dotted name. Raises LogError if the robots need different models."""
    models = {name: ModelConfig(each.model.type, dimensions=each.model.dimensions) for name, each in configs.items()}
    if len({*models.values()}) > 1:
        kinds = ", ".join(f"{name} ({each.type})" for name, each in models.items())
        raise LogError(f"{bag.path} holds robots that need different models: {kinds}. Pick one by --robot NAMESPACE")
    robots = {
        name: RobotConfig(
            initial_covariance=each.model.initial_covariance,
            base=each.frames.base,
            odom=each.frames.odom,
            world=each.frames.world * (each.frames.world != "map"),
        )
        for name, each in configs.items()
    }
    own = configs.values()
    config = Config(
        rate=min(each.rate for each in own),
        max_delay=max(each.max_delay for each in own),
        model=next(iter(models.values())),
        frames=FramesConfig(
            smooth_odom=all(each.frames.smooth_odom for each in own),
            publish_tf=all(each.frames.publish_tf for each in own),
        ),
        robots=robots,
        sources={name: source for each in own for name, source in each.sources.items()},
    )
    return config, {"robots": "told apart by their namespaces or their frames; each has an estimator of its own"}
