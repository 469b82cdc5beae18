"""A configuration from a bag's own topics, with the reason for each choice."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import count
from typing import Any, NamedTuple

from srwo_ros.core.limits import UNKNOWN_ANGLE_VARIANCE, UNKNOWN_VARIANCE
from srwo_ros.core.models.planar import Planar
from srwo_ros.core.models.spatial import STATE_NAMES
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.text import listed
from srwo_ros.diagnosis.finding import Finding
from srwo_ros.diagnosis.mistakes.bodies import frames_by_turns
from srwo_ros.diagnosis.setup import traits
from srwo_ros.diagnosis.setup.conventions import settle_conventions
from srwo_ros.diagnosis.setup.hints import names_a_command
from srwo_ros.diagnosis.setup.junk import findings_on
from srwo_ros.diagnosis.setup.robots import bodies_in, is_within
from srwo_ros.diagnosis.setup.roles import Roles, why_spatial
from srwo_ros.diagnosis.setup.screening import screen
from srwo_ros.diagnosis.setup.selection import select
from srwo_ros.diagnosis.setup.strangers import prefix_of
from srwo_ros.diagnosis.setup.survey import Survey, Topic, odometry_in_tf, survey
from srwo_ros.diagnosis.topics import ANOTHER_S
from srwo_ros.inputs.earlier_poses import LONGEST_INTERVAL
from srwo_ros.logs.bags.bag import Bag
from srwo_ros.logs.log import LogError
from srwo_ros.messages.axes import POSE, RATES, TWIST
from srwo_ros.messages.own import MEASUREMENT
from srwo_ros.messages.registry import TYPES, type_of

Keys = dict[str, Any]

_RATES = 10.0, 30.0
"""Hertz: the least and the most ticks."""
_KNOWN_START = 1e-6


class Choice(NamedTuple):
    """`keys` is a tree, and `reasons` are by dotted name. `left_out` has the reason for each other topic of use."""

    keys: Keys
    reasons: dict[str, str]
    left_out: dict[str, str]
    findings: list[Finding]
    """On values that no source reads, since they are plainly wrong."""


class Chooser:
    """For one bag. `given` has the keys that the user sets, by dotted name, which the choice has to suit."""

    def __init__(self, bag: Bag, given: Mapping[str, Any] | None = None) -> None:
        self._bag = bag
        self._given = given or {}
        self._survey = survey(bag)
        settle_conventions(self._survey.topics)
        self._screening = screen(self._survey.topics)
        self._bodies = bodies_in(self._screening)

    @property
    def robots(self) -> list[str]:
        """The name of each, if there are several."""
        return [each.name for each in self._bodies.robots if each.name]

    def choose(self, robot: str = "", model: str = "") -> Choice:
        """`robot` picks one of several, and `model` is a type that it must have.

        Raises LogError, with what the bag holds, if nothing in it is of use and no source is given.
        """
        choice = Choice({}, {}, {}, [])
        own, strangers = self._topics_of(robot)
        sensors, unselected = select(own, self._screening.suspects)
        if not sensors:
            in_tf = screen(odometry_in_tf(self._bag, self._survey))
            sensors = in_tf.candidates
        for topic, why in (self._screening.rejected | self._bodies.strays | unselected).items():
            choice.left_out.setdefault(topic.name, why)
        choice.left_out.update(dict.fromkeys(strangers, ANOTHER_S))
        for name, kind in self._bag.types.items():
            if kind in TYPES and TYPES[kind].needs and not names_a_command(name):
                choice.left_out.setdefault(name, "its wheels' geometry is not known")

        model, why = self._model_for(sensors, model)
        used = _choose_sources(choice, Roles(sensors, list(unselected), spatial=model == "spatial"), sensors)
        if not used and not self._given_messages():
            raise LogError(self._refusal(choice.left_out))
        choice.findings.extend(findings_on(own, choice.keys["sources"]))
        _choose_rate(choice, used)
        _choose_frames(choice, self._survey, used)
        self._choose_model(choice, used, model, why)
        return choice

    def _topics_of(self, robot: str) -> tuple[list[Topic], list[str]]:
        """Its own, and the names of those that are not."""
        if not robot:
            return [topic for each in self._bodies.robots for topic in each.topics], []
        robot = robot.strip("/")
        own = next((each.topics for each in self._bodies.robots if each.name == robot), None)
        if own is None:
            own = [
                each for each in self._screening.candidates if is_within(each.name, robot) or prefix_of(each) == robot
            ]
        if not own and not any(is_within(topic, robot) for topic in self._bag.types):
            known = f"its robots are {', '.join(self.robots)}" if self.robots else self._bag.listing()
            raise LogError(f"{self._bag.path} has no topic under {robot!r}; {known}")
        # A sensor that is nobody's cannot be fused as everybody's.
        others = {each.name for each in self._screening.candidates if each not in self._bodies.strays}
        others |= {topic for topic in self._bag.types for name in self.robots if is_within(topic, name)}
        others -= {each.name for each in own}
        return own, sorted(topic for topic in others if not is_within(topic, robot))

    def _given_messages(self) -> list[str]:
        """The type of each source that the user adds."""
        topics = [key for key in self._given if key.startswith("sources.") and key.endswith(".topic")]
        return [self._given.get(key.removesuffix("topic") + "message", "") for key in topics]

    def _model_for(self, sensors: Sequence[Topic], required: str) -> tuple[str, str]:
        """Its type and why. Both are empty where that depends on what the sources measure."""
        if required:
            return required, "another robot needs it"
        if self._given.get("model.type") in ("planar", "spatial"):
            return self._given["model.type"], "from --set"
        if any(type_of(each).needs for each in self._given_messages()):
            return "planar", "the wheels of --set move on the ground alone"
        if why := why_spatial(sensors):
            return "spatial", why
        return "", ""

    def _choose_model(self, choice: Choice, topics: Sequence[Topic], model: str, why: str) -> None:
        sources = choice.keys["sources"].values()
        measured = {name for each in topics if len(each.kind.measures) == 1 for name in each.kind.measures}
        for each in sources:
            if each.get("differential"):
                measured.add("vx")
            elif not each.get("twist_in_world"):
                measured.update(each.get("measures", ()))
        if anchors := [each.keys["position"] for each in topics if traits.is_anchored(each)]:
            # Anchors at one height cannot tell above from below.
            heights = [place[2] for place in anchors if len(place) > 2] or [0.0]
            measured |= {"x", "y", "z"} if max(heights) - min(heights) > traits.LEAST_CLIMB else {"x", "y"}
        added = [type_of(each) for each in self._given_messages()]
        measured |= {"vx" for kind in added if "vx" in kind.measures or kind.is_imu}
        is_required = bool(model) and why != why_spatial(topics)
        if measured <= {"x", "y", "z"} and not is_required:
            choice.keys["model"] = {"type": "constant_velocity", "dimensions": 3 if "z" in measured else 2}
            choice.reasons["model.type"] = "there are only positions, which do not say which way the robot faces"
            return
        if not model:
            wheels = next((each.name for each in topics if traits.is_wheeled(each)), "")
            model, why = "planar", f"{wheels} moves on the ground alone" if wheels else "nothing changes its height"
        choice.keys["model"] = {"type": model}
        choice.reasons["model.type"] = why
        may_be_placed = any(not kind.needs and not kind.is_twist and not kind.is_imu for kind in added)
        if "x" not in measured and not may_be_placed:
            choice.keys["model"]["initial_covariance"] = _known_start(model, measured)
            choice.reasons["model.initial_covariance"] = "the start is the origin"

    def _refusal(self, left_out: Mapping[str, str]) -> str:
        bag = self._bag
        reasons = "".join(f"; {name} is left out, since {why}" for name, why in left_out.items())
        remedy = "Record odometry, an IMU, poses or fixes, or add a source by --set"
        if MEASUREMENT in bag.types.values():
            remedy = "Our own messages need --config"
        elif undefined := sorted({kind for kind in bag.types.values() if not bag.definition(kind)}):
            remedy = f"The bag does not define {listed(undefined)}: source a workspace that has them, and replay again"
        return f"{bag.path} has no sensor that can be used without a configuration: {bag.listing()}{reasons}. {remedy}"


def _choose_sources(choice: Choice, roles: Roles, sensors: Sequence[Topic]) -> list[Topic]:
    """Returns the topics that give one."""
    sources: dict[str, Keys] = {}
    used = []
    north = roles.own_north()
    for topic in sensors:
        proposals = list(roles.sources_of(topic))
        why_not = "nothing that the model has changes in it"
        if north and not topic.kind.has_pose:
            proposals = [each for each in proposals if each.name not in ("compass", "magnetometer")]
            why_not = f"{north.name} gives the heading, in a frame whose north is not known"
        # Sensors that share a topic and name their frames are a source each.
        frames = frames_by_turns([(block.frame, block.child_frame) for block in topic.blocks])
        for sieve in [{"only_frame": each} for each in frames] or [{}]:
            for stem, keys, why in proposals:
                name = (
                    stem if stem not in sources else next(f"{stem}{n}" for n in count(2) if f"{stem}{n}" not in sources)
                )
                sources[name] = topic.keys | keys | sieve
                choice.reasons[f"sources.{name}"] = why
        if proposals:
            used.append(topic)
        else:
            choice.left_out.setdefault(topic.name, why_not)
    for topic in used:
        choice.left_out.pop(topic.name, None)
    choice.keys["sources"] = sources
    if any(each.get("differential") for each in sources.values()):
        choice.keys["max_delay"] = LONGEST_INTERVAL / NANOSECONDS
        choice.reasons["max_delay"] = "what a pose did in a gap is known only after it"
    return used


def _choose_rate(choice: Choice, topics: Sequence[Topic]) -> None:
    least, most = _RATES
    if not topics:
        choice.keys["rate"], choice.reasons["rate"] = least, "the default"
        return
    moving = [each for each in topics if each.alive(*TWIST) and not traits.is_in_world(each)]
    topic = min(moving, key=lambda each: each.rate) if moving else max(topics, key=lambda each: each.rate)
    choice.keys["rate"] = min(max(round(topic.rate / 2), least), most)
    choice.reasons["rate"] = f"{topic.name} comes at {topic.rate:.3g} Hz; half of that, within {least:g} to {most:g}"


def _choose_frames(choice: Choice, found: Survey, topics: Sequence[Topic]) -> None:
    sources = choice.keys["sources"].values()
    placed = {each["topic"] for each in sources if "x" in each.get("measures", ()) and not each.get("differential")}
    is_anchored = any(map(traits.is_anchored, topics))
    odometry = [each for each in topics if each.kind.is_odometry and all(each.frames)]
    wheels = [each for each in odometry if traits.is_wheeled(each)]
    strangers = tuple(name.split("/")[1] + "/" for name, why in choice.left_out.items() if why == ANOTHER_S)
    bases = [each.frames[1] for each in wheels]
    for end in ("base_link", "base_footprint"):
        named = (frame for frame in (*found.links, *found.links.values()) if frame.endswith(end))
        bases += [frame for frame in named if not frame.startswith(strangers)]
    bases += [each.frames[1] for each in odometry]
    bases += [each.frames[0] for each in topics if each.kind.is_imu or each.kind.is_twist]
    base = next(filter(None, bases), "base_link")
    odom = wheels[0].frames[0] if wheels else "odom"

    poses = Counter(each.frames[0] for each in topics if each.name in placed and not each.kind.is_fix)
    poses.pop("", None)
    if poses:
        world, why = poses.most_common(1)[0][0], "the frame of the poses"
    elif is_anchored:
        world, why = "map", "the frame of the anchors"
    elif not placed:
        world, why = odom, "nothing gives a position, so it starts where the robot does"
    elif any(each.kind.is_fix for each in topics):
        world, why = "map", "east, north and up from the first fix"
    else:
        world, why = "map", "the frame of the poses"
    frames: Keys = {"world": world, "odom": odom, "base": base}
    choice.reasons.update({"frames.world": why, "frames.base": "the robot's frame in the bag"})
    root = found.root_of(base)
    if (root if world == odom else odom) in found.moving:
        frames["publish_tf"] = False
        choice.reasons["frames.publish_tf"] = "another node publishes this link in the bag; stop that one, and set this"
    elif world != odom and root not in found.moving:
        frames["smooth_odom"] = True
        choice.reasons["frames.smooth_odom"] = f"nothing in the bag publishes {odom} -> {base}"
    choice.keys["frames"] = frames


def _known_start(model: str, measured: set[str]) -> list[float]:
    """The variances of a start at the origin, but for what a source will tell."""
    if measured & {"az", *RATES[:2]}:
        measured = measured | {"roll", "pitch"}
    variances = []
    for name in STATE_NAMES if model == "spatial" else Planar().state_names:
        if name not in POSE:
            variances.append(1.0)
        elif name not in measured:
            variances.append(_KNOWN_START)
        else:
            variances.append(UNKNOWN_VARIANCE if name == "z" else UNKNOWN_ANGLE_VARIANCE)
    return variances
