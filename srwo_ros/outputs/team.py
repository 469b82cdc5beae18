"""What is published of each robot of a team, in its own namespace."""

from srwo_ros.config.robots import config_of
from srwo_ros.config.schema import Config
from srwo_ros.core.team.team import RobotView, Team
from srwo_ros.frames.origin import Origin
from srwo_ros.frames.tree import Frames
from srwo_ros.outputs.publication import Publication


def topic_of(robot: str, topic: str) -> str:
    """The full name of one of its outputs."""
    return topic if topic.startswith("/") else f"/{robot}/{topic}"


def publication_of(
    config: Config, team: Team, robot: str, frames: Frames, origin: Origin, *, alone: bool
) -> tuple[Publication, RobotView]:
    """The view has to be shown the team's sources before any weights or markers are made."""
    view = RobotView(team, robot)
    publication = Publication(config_of(config, robot), view, frames, origin, alone=alone)
    publication.first_fix.awaited = "x" in team.model.state_names
    publication.markers.own = robot, team.setting.landmarks
    return publication, view
