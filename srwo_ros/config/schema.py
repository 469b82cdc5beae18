"""Every key of the observer's configuration, declared once. docs/parameters.md is generated from this."""

from dataclasses import dataclass, make_dataclass
from typing import Any

from srwo_ros.config.keys import key, named_sections, named_values, section
from srwo_ros.config.plugins import MODELS, SENSORS
from srwo_ros.core.estimators.paper import MEMORIES, PaperSettings
from srwo_ros.core.models.spatial import GRAVITY
from srwo_ros.core.periods import MAX_RATE, MIN_RATE
from srwo_ros.messages.fluid_pressure import DENSITIES
from srwo_ros.messages.paths import VALUES

Vector = tuple[float, ...]
Names = tuple[str, ...]
Arguments = tuple[tuple[str, Any], ...]

_MARKER = "The ID or the frame by which a detector reports it. Unset: its name."


@dataclass(frozen=True)
class ModelConfig:
    type: str = key(
        "text",
        "constant_velocity",
        "The motion model. It may also be a plug-in's type.",
        choices=MODELS.built_in,
        more_choices=MODELS.installed,
    )
    state_names: Names | None = key("names", None, "The states of a linear or random_walk model.")
    dimensions: int = key("integer", 2, "The axes of a constant_velocity model.", bounds=(1, 3))
    transition: Any = key("matrix", None, "A of a linear model, per tick.")
    known_input: Vector | None = key("vector", None, "Added to a linear model's state at every tick.")
    process_noise: Any = key(
        "matrix",
        None,
        "Covariance Q: per tick for a linear model, else per second. Unset: 0.1, or a planar or spatial model's own.",
    )
    gravity: float = key("number", GRAVITY, "For a spatial model or a depth, in m/s^2.", bounds=(0.001, 1000))
    initial_state: Vector | None = key("vector", None, "The estimate one tick before the first. Unset: zeros.")
    initial_covariance: Any = key("matrix", None, "Its covariance. Unset: 1, or 10000 if initial_state is unset too.")
    arguments: Arguments = named_values("For a plug-in model: the value of its constructor's argument of this name.")


@dataclass(frozen=True)
class PaperConfig:
    prior_covariance: Any = key("matrix", PaperSettings.prior_covariance, "Sigma, the fixed prior.", live=True)
    temperature: float = key(
        "number", PaperSettings.temperature, "tau. Higher forgives larger residuals.", bounds=(1e-9, 1e9), live=True
    )
    memory: str = key("text", PaperSettings.memory, "average is the paper's 1/N form.", choices=MEMORIES, live=True)
    memory_gain: float = key(
        "number", PaperSettings.memory_gain, "beta. Higher forgets sooner.", bounds=(1e-9, 1), live=True
    )
    threshold: float = key(
        "number", PaperSettings.threshold, "lambda, the score at which the weight is 0.5.", bounds=(0, 1), live=True
    )
    sharpness: float = key(
        "number", PaperSettings.sharpness, "kappa, the steepness of the gate.", bounds=(1e-9, 1e9), live=True
    )
    initial_score: float = key("number", PaperSettings.initial_score, "A new source's score.", bounds=(0, 1))


@dataclass(frozen=True)
class MountConfig:
    xyz: Vector | None = key("vector", None, "Where the sensor is in the base frame. Wins over /tf_static.", live=True)
    rpy: Vector | None = key("vector", None, "Its roll, pitch and yaw in the base frame, in radians.", live=True)


@dataclass(frozen=True)
class WheelsConfig:
    radius: float = key("number", 0.0, "Of the wheels of a JointState, in metres.", bounds=(0, 100), live=True)
    separation: float = key("number", 0.0, "From its left wheels to its right.", bounds=(0, 100), live=True)
    base: float = key("number", 0.0, "From axle to axle, for an AckermannDriveStamped.", bounds=(0, 100), live=True)
    left: Names | None = key("names", None, "The joints of a JointState's left wheels.", live=True)
    right: Names | None = key("names", None, "Those of its right wheels.", live=True)


_PATHS = {
    **dict.fromkeys(VALUES, "The field that holds this value, in a message of any type."),
    "covariance": "The fields that hold the values' variances or their matrix, between commas.",
    "deviation": "Those that hold their standard deviations, in place of that.",
    "status": "When a message holds a reading: a field that is not zero, or a comparison such as `fix_type >= 3`.",
    "stamp": "The field that holds its time. Unset: its header's, else the time of arrival.",
    "target": "The field that says which of the `landmarks`, `robots` or `targets` a reading is of.",
    "message": "The field that holds a whole standard message, in place of single values.",
    "type": "The type of that message.",
    "reading": "Which to take of those that a type of px4_msgs holds, such as `velocity`. Unset: its first.",
}
PathsConfig: Any = make_dataclass(
    "PathsConfig", [(name, str, key("text", "", text, live=True)) for name, text in _PATHS.items()], frozen=True
)
PathsConfig.__module__ = __name__


@dataclass(frozen=True)
class LandmarkConfig:
    position: Vector | None = key("vector", None, "Where it is, for the sources that name it as their target.")
    yaw: float | None = key("number", None, "The way that it faces. Unset: a relative_pose's yaw is not used.")
    marker: str = key("text", "", _MARKER)


@dataclass(frozen=True)
class RobotConfig:
    initial_state: Vector | None = key("vector", None, "Unset: the model's, else found from its first readings.")
    initial_covariance: Any = key("matrix", None, "Unset: the model's, if it has an initial state.")
    process_noise: Any = key("matrix", None, "Unset: the model's.")
    base: str = key("text", "", "Its frame. Unset: NAME/, and then frames.base.")
    odom: str = key("text", "", "Its odometry frame. Unset: NAME/, and then frames.odom.")
    world: str = key("text", "", "The frame of its estimate. Unset: frames.world, else map.")
    learn_clock: bool = key("flag", True, "Correct its stamps if their arrival shows its clock to be off the others'.")
    marker: str = key("text", "", _MARKER)


@dataclass(frozen=True)
class TargetConfig(ModelConfig):
    marker: str = key("text", "", _MARKER)


@dataclass(frozen=True)
class SourceConfig:
    type: str = key(
        "text",
        "linear",
        "The sensor model. It may also be a plug-in's type.",
        choices=SENSORS.built_in,
        more_choices=SENSORS.installed,
        live=True,
    )
    measures: Names | None = key(
        "names", None, "The states that it reads, in order, and any of ax, ay and az.", live=True
    )
    observation: Any = key("matrix", None, "H, in place of measures.", live=True)
    position: Vector | None = key(
        "vector",
        None,
        "The anchor of a range or range_bearing source. Unset: each reading's target.",
        live=True,
    )
    covariance: Any = key("matrix", None, "R. Wins over what the messages declare.", live=True)
    offset: Vector | None = key("vector", None, "Known, per value: a reading is scale * true + offset.", live=True)
    scale: Vector | None = key("vector", None, "Known, per value. The covariance is that of the reading.", live=True)
    calibrate: bool = key("flag", True, "Learn what is left of its offset and scale.", live=True)
    trusted: bool = key("flag", False, "Hold its weight at 1.", live=True)
    topic: str = key("text", "", "Its own topic. Its ID is then heard only there, and no other ID is.", live=True)
    message: str = key("text", "", "The type on that topic. Unset: srwo_ros/msg/Measurement.", live=True)
    fields: Names | None = key(
        "names", None, "For swapped axes: which of the message's values stands for each of measures.", live=True
    )
    delay: float = key("number", 0.0, "Seconds by which its stamps are too late.", bounds=(-60, 60), live=True)
    own_clock: bool = key("flag", False, "Its stamps are on another clock, which is tied to their arrival.", live=True)
    differential: bool = key("flag", False, "Use how its pose changes, and not the pose.", live=True)
    relative: bool = key("flag", False, "Take its first pose as the origin.", live=True)
    twist_in_world: bool = key("flag", False, "Its twist is in the world's axes, and not its own.", live=True)
    silent_when_still: bool = key("flag", False, "Its silence means that the robot stands.", live=True)
    command: bool = key(
        "flag", False, "It is what the robot was told to do, so its zero proves no standstill.", live=True
    )
    unsigned: bool = key("flag", False, "Its vx has no sign, which the other sources have to show.", live=True)
    gravity_removed: bool = key("flag", False, "Its ax, ay and az read zero at rest.", live=True)
    fluid: str = key("text", "air", "What a FluidPressure is measured in.", choices=("air", *DENSITIES), live=True)
    period: float = key(
        "number", 0.0, "Seconds between its readings, if it stamps them as they arrive.", bounds=(0, 60), live=True
    )
    warm_up: float = key("number", 0.0, "Seconds at its start that are dropped.", bounds=(0, 3600), live=True)
    skip_repeats: bool = key("flag", False, "Drop a message that repeats the last under a new stamp.", live=True)
    quaternion_order: str = key(
        "text", "xyzw", "What its quaternions hold as x, y, z and w.", choices=("xyzw", "wxyz", "yzwx"), live=True
    )
    only_frame: str = key("text", "", "Of the messages on its topic, take those that name this frame.", live=True)
    starts_at: Vector | None = key(
        "vector", None, "Of several bodies on its topic, follow the one that starts nearest to here.", live=True
    )
    ignored: bool = key("flag", False, "Do not read it.", live=True)
    mount: MountConfig = section(MountConfig)
    wheels: WheelsConfig = section(WheelsConfig)
    paths: Any = section(PathsConfig)
    arguments: Arguments = named_values(
        "For a plug-in sensor: the value of its constructor's argument of this name.", live=True
    )


@dataclass(frozen=True)
class FramesConfig:
    world: str = key("text", "", "The frame of the estimate. Unset: that of the first position heard, else odom.")
    odom: str = key("text", "odom", "The odometry frame. If world is another, TF gets world -> odom.")
    base: str = key("text", "base_link", "The robot's frame.")
    output_base: str = key("text", "", "What the outputs and TF call the robot's frame. Unset: base.")
    prefix: str = key("text", "", "Put before odom and base, for one of several robots: robot1 gives robot1/odom.")
    smooth_odom: bool = key("flag", False, "Publish an odom -> base that never jumps, whatever the sources.")
    time_offset: float | None = key(
        "number",
        None,
        "Seconds added to the stamp of world -> odom, or of odom -> base if that is all. "
        "Unset: one tick and 0.1 s for the first, and none for the second.",
        bounds=(-60, 60),
        live=True,
    )
    publish_tf: bool = key("flag", True, "Publish the transform of any model with x and y.", live=True)


@dataclass(frozen=True)
class Config:
    rate: float = key("number", 10.0, "Ticks per second.", bounds=(MIN_RATE, MAX_RATE))
    estimator: str = key("text", "adaptive", "The method.", choices=("adaptive", "paper", "all_active"))
    max_delay: float = key("number", 1.0, "How many seconds late a measurement may arrive.", bounds=(0, 3600))
    topics: Names = key(
        "names", ("measurements",), "Topics of Measurement messages. * stands for part of one name.", live=True
    )
    datum: Vector | None = key("vector", None, "Latitude, longitude and altitude of the origin. Unset: the first fix.")
    datum_heading: float = key("number", 0.0, "The world's x axis, in radians from east towards north.")
    state_file: str = key("text", "", "Where the node keeps the sources' records between runs.")
    autostart: bool = key("flag", True, "Configure and activate the node without a lifecycle manager.")
    diagnose: bool = key("flag", True, "Have the node look for drivers' mistakes in its recent readings.", live=True)
    cooperation: str = key(
        "text",
        "joint",
        "In a team: one observer for all, one on each robot, or no use of one another.",
        choices=("joint", "peer", "none"),
    )
    model: ModelConfig = section(ModelConfig)
    paper: PaperConfig = section(PaperConfig)
    frames: FramesConfig = section(FramesConfig)
    robots: dict[str, RobotConfig] = named_sections(RobotConfig)
    targets: dict[str, TargetConfig] = named_sections(TargetConfig)
    landmarks: dict[str, LandmarkConfig] = named_sections(LandmarkConfig)
    sources: dict[str, SourceConfig] = named_sections(SourceConfig)
