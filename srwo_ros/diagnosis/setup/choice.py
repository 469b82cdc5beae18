"""A configuration from a bag's own topics, with the reason for each choice."""

from collections import Counter
from typing import NamedTuple

from srwo_ros.core.limits import UNKNOWN_ANGLE_VARIANCE, UNKNOWN_VARIANCE
from srwo_ros.core.models.planar import Planar
from srwo_ros.core.models.spatial import STATE_NAMES
from srwo_ros.diagnosis.setup import roles
from srwo_ros.diagnosis.setup.roles import Keys
from srwo_ros.diagnosis.setup.survey import Survey, Topic, survey
from srwo_ros.logs.bags.bag import Bag
from srwo_ros.logs.log import LogError
from srwo_ros.messages.axes import POSE, RATES, TWIST
from srwo_ros.messages.own import MEASUREMENT

_RATES = 10.0, 30.0
_KNOWN_START = 1e-6


class Choice(NamedTuple):
    """`keys` is a tree, and `reasons` are by dotted name. `left_out` has the reason for each other topic of use."""

    keys: Keys
    reasons: dict[str, str]
    left_out: dict[str, str]


def choose(bag: Bag) -> Choice:
    """Raises LogError, with what the bag holds, if nothing in it is of use."""
    found, choice = survey(bag), Choice({}, {}, {})
    topics = _sensors(found.topics, choice.left_out)
    why_spatial, sources, used = roles.why_spatial(topics), dict[str, Keys](), list[Topic]()
    for topic in topics:
        own = list(roles.sources_of(topic, spatial=bool(why_spatial)))
        for stem, keys, why in own:
            name = next(
                each for n in range(1, len(sources) + 2) if (each := f"{stem}{n if n > 1 else ''}") not in sources
            )
            sources[name] = {"topic": topic.name, "message": topic.kind.name, **keys}
            choice.reasons[f"sources.{name}"] = why
        used += [topic] * bool(own)
        choice.left_out.update({} if own else {topic.name: "nothing that the model has changes in it"})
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
    _choose_rate(choice, used)
    _choose_frames(choice, found, used)
    _choose_model(choice, used, why_spatial)
    return choice


def _sensors(topics: list[Topic], left_out: dict[str, str]) -> list[Topic]:
    left_out |= {each.name: why for each in topics if (why := roles.objection(each, topics))}
    chosen: list[Topic] = []
    # Of two with one sensor behind them, the one that gives more.
    for topic in sorted(
        (each for each in topics if each.name not in left_out), key=lambda each: -len(each.alive(*each.values))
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
    named = [
        frame
        for end in ("base_link", "base_footprint")
        for frame in (*found.links, *found.links.values())
        if frame.endswith(end)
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
        if poses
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
