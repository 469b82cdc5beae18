"""Finds the observers and the source nodes on the ROS graph, with the topics that the live view reads of them."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from srwo_ros.messages.markers import MARKERS
from srwo_ros.messages.odometry import ODOMETRY
from srwo_ros.messages.own import STATE, WEIGHTS
from srwo_ros.nodes.source import FAULTS_TOPIC
from srwo_ros.sim.graph import COMPARE

DIAGNOSTICS = "diagnostic_msgs/msg/DiagnosticArray"
_MANAGE_SOURCE = "srwo_ros/srv/ManageSource"
_TRUTHS = (STATE, ODOMETRY.name, "geometry_msgs/msg/PoseStamped")
_RIVAL = re.compile(rf"(.*)/{COMPARE}/(\w+)/state")


class Feed(NamedTuple):
    """A topic, and the `role` that it has for the body or the node that is its `owner`. A rival has a `label`."""

    topic: str
    kind: str
    role: str
    owner: str
    label: str = ""


class Survey(NamedTuple):
    """Nodes go by their full names. `bodies` has the observer of each robot and target."""

    observers: list[str]
    bodies: dict[str, str]
    players: list[str]
    feeds: set[Feed]


def survey(node: Any) -> Survey:
    """As far as this node has discovered the graph."""
    found = Survey([], {}, [], set())
    for name, namespace in sorted(set(node.get_node_names_and_namespaces())):
        full_name = f"{namespace.rstrip('/')}/{name}"
        try:
            services = dict(node.get_service_names_and_types_by_node(name, namespace))
            topics = dict(node.get_publisher_names_and_types_by_node(name, namespace))
        except (RuntimeError, ValueError):
            # It has left since it was listed, or its name is not known yet.
            continue
        if _MANAGE_SOURCE in services.get(f"{full_name}/ban_source", ()):
            _add_observer(found, full_name, topics)
        elif DIAGNOSTICS in topics.get(topic := f"{full_name}/{FAULTS_TOPIC}", ()):
            found.players.append(full_name)
            found.feeds.add(Feed(topic, DIAGNOSTICS, "faults", full_name))
    for name in found.bodies:
        topic = node.resolve_topic_name(f"/{name}/truth" if name else "/truth")
        kinds = {each.topic_type for each in node.get_publishers_info_by_topic(topic)}
        if kind := next(filter(kinds.__contains__, _TRUTHS), None):
            found.feeds.add(Feed(topic, kind, "truth", name))
    return found


def _add_observer(found: Survey, observer: str, topics: Mapping[str, list[str]]) -> None:
    def of_type(kind: str) -> list[str]:
        return [topic for topic, kinds in topics.items() if kind in kinds]

    states = of_type(STATE)
    if rivals := list(filter(None, map(_RIVAL.fullmatch, states))):
        found.feeds.update(Feed(each[0], STATE, "rival", each[1].lstrip("/"), each[2]) for each in rivals)
        return
    found.observers.append(observer)
    found.feeds.update(Feed(topic, DIAGNOSTICS, "diagnostics", "") for topic in of_type(DIAGNOSTICS))
    for state in states:
        name = _namespace_of(state)
        found.bodies[name] = observer
        found.feeds.add(Feed(state, STATE, "state", name))
        for role, kind in (("weights", WEIGHTS), ("markers", MARKERS)):
            # A lone robot's topics are its own wherever they have been remapped to.
            own = [topic for topic in of_type(kind) if len(states) == 1 or _namespace_of(topic) == name]
            found.feeds.update(Feed(topic, kind, role, name) for topic in own)


def _namespace_of(topic: str) -> str:
    return topic.rpartition("/")[0].lstrip("/")
