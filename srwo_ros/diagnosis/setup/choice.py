"""A configuration from a bag's own topics, with the reason for each choice."""

from collections import Counter
from typing import NamedTuple

from srwo_ros.core.limits import UNKNOWN_ANGLE_VARIANCE, UNKNOWN_VARIANCE
from srwo_ros.core.models.planar import Planar
from srwo_ros.core.models.spatial import STATE_NAMES
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.diagnosis.mistakes.bodies import frames_by_turns
from srwo_ros.diagnosis.setup import roles
from srwo_ros.diagnosis.setup.robots import is_within, prefix_of, robots_in
from srwo_ros.diagnosis.setup.roles import Keys
from srwo_ros.diagnosis.setup.survey import Survey, Topic, odometry_in_tf, survey
from srwo_ros.diagnosis.topics import ANOTHER_S, role_by_name
from srwo_ros.inputs.earlier_poses import LONGEST_INTERVAL
from srwo_ros.logs.bags.bag import Bag
from srwo_ros.logs.log import LogError
from srwo_ros.messages.axes import POSE, RATES, TWIST
from srwo_ros.messages.own import MEASUREMENT
from srwo_ros.messages.registry import TYPES

_RATES = 10.0, 30.0
_KNOWN_START = 1e-6


class Choice(NamedTuple):
    """`keys` is a tree, and `reasons` are by dotted name. `left_out` has the reason for each other topic of use."""

    keys: Keys
    reasons: dict[str, str]
    left_out: dict[str, str]


def choose(bag: Bag, robot: str = "", found: Survey | None = None) -> Choice:
    """Raises LogError, with what the bag holds, if nothing in it is of use. `robot` picks one of several."""
    found, choice = found or survey(bag), Choice({}, {}, {})
    _pick_robot(bag, found, robot, choice.left_out)
    topics = _sensors([each for each in found.topics if each.name not in choice.left_out], choice.left_out)
    topics = topics or _sensors(odometry_in_tf(bag, found), choice.left_out)
    for name, kind in bag.types.items():
        if kind in TYPES and TYPES[kind].needs and not role_by_name(name, TYPES[kind]):
            choice.left_out.setdefault(name, "its wheels' geometry is not known")
    why_spatial, sources, used = roles.why_spatial(topics), dict[str, Keys](), list[Topic]()
    for topic in topics:
        own = list(roles.sources_of(topic, topics, spatial=bool(why_spatial)))
        if (pose := roles.has_own_north(topics)) and not topic.kind.has_pose:
            own = [each for each in own if each[0] not in ("compass", "magnetometer")]
            choice.left_out[topic.name] = f"{pose} gives the heading, in a frame whose north is not known"
        # Sensors that share a topic and name their frames are a source each.
        if frames := frames_by_turns([(block.frame, block.child_frame) for block in topic.blocks]):
            own = [(stem, keys | {"only_frame": each}, why) for each in frames for stem, keys, why in own]
        for stem, keys, why in own:
            name = next(
                each for n in range(1, len(sources) + 2) if (each := f"{stem}{n if n > 1 else ''}") not in sources
            )
            sources[name] = topic.keys | keys
            choice.reasons[f"sources.{name}"] = why
        used += [topic] * bool(own)
        choice.left_out.setdefault(topic.name, "nothing that the model has changes in it")
    for topic in used:
        choice.left_out.pop(topic.name, None)
    if not sources:
        reasons = "".join(f"; {name} is left out, since {why}" for name, why in choice.left_out.items())
        remedy = (
            "Our own messages need --config"
            if MEASUREMENT in bag.types.values()
            else "Record odometry, an IMU, poses or fixes"
        )
        raise LogError(
            f"{bag.path} has no sensor that can be used without a configuration: {bag.listing()}{reasons}. {remedy}"
        )
    choice.keys["sources"] = sources
    if any(each.get("differential") for each in sources.values()):
        choice.keys["max_delay"] = LONGEST_INTERVAL / NANOSECONDS
        choice.reasons["max_delay"] = "what a pose did in a gap is known only after it"
    _choose_rate(choice, used)
    _choose_frames(choice, found, used)
    _choose_model(choice, used, why_spatial)
    return choice


def robots_of(found: Survey) -> list[str]:
    """The namespace or the frame prefix of each, if there are several."""
    return robots_in([each for each in found.topics if not roles.objection(each, found.topics)])


def _pick_robot(bag: Bag, found: Survey, robot: str, left_out: dict[str, str]) -> None:
    names, prefixes = robots_of(found) if robot else [], {each.name: prefix_of(each) for each in found.topics}

    def is_of(topic: str, name: str) -> bool:
        return is_within(topic, name) or prefixes.get(topic) == name.strip("/")

    if robot and not any(is_of(topic, robot) for topic in bag.types):
        raise LogError(f"{bag.path} has no topic under {robot!r}; {bag.listing()}")
    for topic in bag.types if robot else ():
        # A sensor that is nobody's cannot be fused as everybody's.
        if not is_of(topic, robot) and (topic in prefixes or any(is_of(topic, name) for name in names)):
            left_out[topic] = ANOTHER_S


def _sensors(topics: list[Topic], left_out: dict[str, str]) -> list[Topic]:
    objections = [roles.objection(each, topics) for each in topics]
    left_out |= {each.name: why for each, why in zip(topics, objections, strict=True) if why}
    chosen: list[Topic] = []
    # Of two with one sensor behind them, the one that gives more.
    for topic in sorted(
        (each for each, why in zip(topics, objections, strict=True) if not why),
        key=lambda each: -len(each.alive(*each.values)),
    ):
        if twin := roles.twin_of(topic, chosen):
            left_out[topic.name] = f"{twin.name} has the same sensor behind it"
        else:
            chosen.append(topic)
    return sorted(chosen, key=lambda each: (not roles.is_wheeled(each), not each.kind.is_imu, each.name))


def _choose_rate(choice: Choice, topics: list[Topic]) -> None:
    moving = [each for each in topics if each.alive(*TWIST)]
    topic = min(moving, key=lambda each: each.rate) if moving else max(topics, key=lambda each: each.rate)
    choice.keys["rate"] = min(max(round(topic.rate / 2), _RATES[0]), _RATES[1])
    choice.reasons["rate"] = (
        f"{topic.name} comes at {topic.rate:.3g} Hz; half of that, within {_RATES[0]:g} to {_RATES[1]:g}"
    )


def _choose_frames(choice: Choice, found: Survey, topics: list[Topic]) -> None:
    odometry = [each for each in topics if each.kind.is_odometry and all(each.frames)]
    strangers = {name.split("/")[1] for name, why in choice.left_out.items() if why == ANOTHER_S}
    named = [
        frame
        for end in ("base_link", "base_footprint")
        for frame in (*found.links, *found.links.values())
        if frame.endswith(end) and not any(frame.startswith(f"{each}/") for each in strangers)
    ]
    wheels = [each for each in odometry if roles.is_wheeled(each)]
    mounted = [each.frames[0] for each in topics if each.kind.is_imu or each.kind.is_twist]
    base = next(
        filter(None, [*(each.frames[1] for each in wheels), *named, *(each.frames[1] for each in odometry), *mounted]),
        "base_link",
    )
    odom = wheels[0].frames[0] if wheels else "odom"
    sources = choice.keys["sources"].values()
    placed = {each["topic"] for each in sources if "x" in each.get("measures", ()) and not each.get("differential")}
    poses = Counter(
        each.frames[0] for each in topics if each.name in placed and not each.kind.is_fix and each.frames[0]
    )
    world = poses.most_common(1)[0][0] if poses else "map" if placed else odom
    frames: Keys = {"world": world, "odom": odom, "base": base}
    why = (
        "the frame of the poses"
        if poses or (placed and not any(each.kind.is_fix for each in topics))
        else "east, north and up from the first fix"
        if placed
        else "nothing gives a position, so it starts where the robot does"
    )
    choice.reasons.update({"frames.world": why, "frames.base": "the robot's frame in the bag"})
    root = found.root_of(base)
    if (root if world == odom else odom) in found.moving:
        frames["publish_tf"] = False
        choice.reasons["frames.publish_tf"] = "another node publishes this link in the bag; stop that one, and set this"
    elif world != odom and root not in found.moving:
        frames["smooth_odom"] = True
        choice.reasons["frames.smooth_odom"] = f"nothing in the bag publishes {odom} -> {base}"
    choice.keys["frames"] = frames


def _choose_model(choice: Choice, topics: list[Topic], why_spatial: str) -> None:
    sources = choice.keys["sources"].values()
    given = {name for each in sources if not each.get("differential") for name in each.get("measures", ())}
    given |= {name for each in topics if len(each.kind.measures) == 1 for name in each.kind.measures}
    given -= {name for each in sources if each.get("twist_in_world") for name in each["measures"]}
    if given <= {"x", "y", "z"} and not any(each.get("differential") for each in sources):
        choice.keys["model"] = {"type": "constant_velocity", "dimensions": 3 if "z" in given else 2}
        choice.reasons["model.type"] = "there are only positions, which do not say which way the robot faces"
        return
    wheels = next((each.name for each in topics if roles.is_wheeled(each)), "")
    model = choice.keys["model"] = dict[str, object](type="spatial" if why_spatial else "planar")
    choice.reasons["model.type"] = why_spatial or (
        f"{wheels} moves on the ground alone" if wheels else "nothing changes its height"
    )
    if "x" not in given:
        given |= {"roll", "pitch"} if given & {"az", *RATES[:2]} else set()
        unknown = {name: UNKNOWN_VARIANCE if name == "z" else UNKNOWN_ANGLE_VARIANCE for name in given}
        names = STATE_NAMES if why_spatial else Planar().state_names
        model["initial_covariance"] = [unknown.get(name, _KNOWN_START) if name in POSE else 1.0 for name in names]
        choice.reasons["model.initial_covariance"] = "the start is the origin"
