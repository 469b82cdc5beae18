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

_MARKER = "The marker ID or frame that a detector reports for this object. Unset: the object's name."


@dataclass(frozen=True)
class ModelConfig:
    type: str = key(
        "text",
        "constant_velocity",
        "The motion model. A plug-in can add further types.",
        choices=MODELS.built_in,
        more_choices=MODELS.installed,
    )
    state_names: Names | None = key("names", None, "The names of the states, for a linear or random_walk model.")
    dimensions: int = key("integer", 2, "The number of axes of a constant_velocity model.", bounds=(1, 3))
    transition: Any = key("matrix", None, "The transition matrix A of a linear model, for one tick.")
    known_input: Vector | None = key(
        "vector", None, "A constant vector that is added to a linear model's state at every tick."
    )
    process_noise: Any = key(
        "matrix",
        None,
        "The process noise covariance Q, per second, or per tick for a linear model. "
        "Unset: 0.1, or the built-in values of a planar or spatial model.",
    )
    gravity: float = key(
        "number", GRAVITY, "Gravity in m/s^2, for a spatial model or a depth sensor.", bounds=(0.001, 1000)
    )
    initial_state: Vector | None = key("vector", None, "The state one tick before the first estimate. Unset: zeros.")
    initial_covariance: Any = key(
        "matrix", None, "The covariance of the initial state. Unset: 1, or 10000 if initial_state is unset too."
    )
    arguments: Arguments = named_values("For a plug-in model: the value of its constructor's argument of this name.")


@dataclass(frozen=True)
class PaperConfig:
    prior_covariance: Any = key(
        "matrix", PaperSettings.prior_covariance, "The fixed covariance of the prediction (Sigma).", live=True
    )
    temperature: float = key(
        "number",
        PaperSettings.temperature,
        "A higher temperature (tau) tolerates larger residuals.",
        bounds=(1e-9, 1e9),
        live=True,
    )
    memory: str = key(
        "text", PaperSettings.memory, "The form of a score's memory. average is 1/N.", choices=MEMORIES, live=True
    )
    memory_gain: float = key(
        "number",
        PaperSettings.memory_gain,
        "The gain of the constant_gain memory (beta). A higher value forgets sooner.",
        bounds=(1e-9, 1),
        live=True,
    )
    threshold: float = key(
        "number", PaperSettings.threshold, "The score at which the weight is 0.5 (lambda).", bounds=(0, 1), live=True
    )
    sharpness: float = key(
        "number", PaperSettings.sharpness, "The gate's steepness (kappa).", bounds=(1e-9, 1e9), live=True
    )
    initial_score: float = key("number", PaperSettings.initial_score, "The score of a new source, q(0).", bounds=(0, 1))


@dataclass(frozen=True)
class MountConfig:
    xyz: Vector | None = key(
        "vector", None, "The sensor's position in the base frame, in metres. Overrides /tf_static.", live=True
    )
    rpy: Vector | None = key(
        "vector", None, "The sensor's roll, pitch and yaw in the base frame, in radians.", live=True
    )


@dataclass(frozen=True)
class WheelsConfig:
    radius: float = key("number", 0.0, "The wheel radius in metres, for a JointState.", bounds=(0, 100), live=True)
    separation: float = key("number", 0.0, "The track width in metres, for a JointState.", bounds=(0, 100), live=True)
    base: float = key(
        "number", 0.0, "The wheelbase in metres, for an AckermannDriveStamped.", bounds=(0, 100), live=True
    )
    left: Names | None = key("names", None, "The names of the left wheels' joints in a JointState.", live=True)
    right: Names | None = key("names", None, "The names of the right wheels' joints in a JointState.", live=True)


_PATHS = {
    **dict.fromkeys(VALUES, "The path to the message field that holds this value."),
    "values": "The fields of a reading for a plug-in sensor, in order and separated by commas. They are not converted.",
    "covariance": "The fields that hold the variances or the covariance matrix, separated by commas.",
    "deviation": "The fields that hold the standard deviations, as an alternative to covariance.",
    "status": "The test for a valid message: a field that must not be zero, or a comparison such as `fix_type >= 3`.",
    "stamp": "The field that holds the timestamp. Unset: the header's stamp, or else the time of arrival.",
    "target": "The field that says which of the `landmarks`, `robots` or `targets` was measured.",
    "message": "The field that holds a nested standard message, as an alternative to single values.",
    "type": "The type of the nested message.",
    "reading": "The measurement to take from a px4_msgs type that holds several, such as `velocity`. Unset: the first.",
}
PathsConfig: Any = make_dataclass(
    "PathsConfig", [(name, str, key("text", "", text, live=True)) for name, text in _PATHS.items()], frozen=True
)
PathsConfig.__module__ = __name__


@dataclass(frozen=True)
class LandmarkConfig:
    position: Vector | None = key("vector", None, "The landmark's position in the world frame.")
    yaw: float | None = key(
        "number", None, "The direction that the landmark faces, in radians. Unset: its measured yaw is not used."
    )
    marker: str = key("text", "", _MARKER)


@dataclass(frozen=True)
class RobotConfig:
    initial_state: Vector | None = key(
        "vector", None, "The robot's initial state. Unset: the model's, or else found from its first measurements."
    )
    initial_covariance: Any = key(
        "matrix", None, "The covariance of the robot's initial state. Unset: the model's, if there is an initial state."
    )
    process_noise: Any = key("matrix", None, "The robot's process noise. Unset: model.process_noise.")
    base: str = key("text", "", "The robot's base frame. Unset: frames.base with the prefix NAME/.")
    odom: str = key("text", "", "The robot's odometry frame. Unset: frames.odom with the prefix NAME/.")
    world: str = key("text", "", "The frame of the robot's estimate. Unset: frames.world, or else map.")
    learn_clock: bool = key(
        "flag", True, "Correct the robot's timestamps if their arrival times show that its clock is off."
    )
    marker: str = key("text", "", _MARKER)


@dataclass(frozen=True)
class TargetConfig(ModelConfig):
    marker: str = key("text", "", _MARKER)


@dataclass(frozen=True)
class SourceConfig:
    type: str = key(
        "text",
        "linear",
        "The sensor model. A plug-in can add further types.",
        choices=SENSORS.built_in,
        more_choices=SENSORS.installed,
        live=True,
    )
    measures: Names | None = key(
        "names", None, "The states that the source measures, in order. May also include ax, ay and az.", live=True
    )
    observation: Any = key("matrix", None, "The measurement matrix H, as an alternative to measures.", live=True)
    position: Vector | None = key(
        "vector", None, "A range or range_bearing source's anchor. Unset: each measurement's target.", live=True
    )
    covariance: Any = key(
        "matrix", None, "The measurement covariance R. Overrides the covariance in the messages.", live=True
    )
    offset: Vector | None = key(
        "vector", None, "The known offset of each value, where measurement = scale * true + offset.", live=True
    )
    scale: Vector | None = key(
        "vector", None, "The known scale of each value. The covariance is in the units that are sent.", live=True
    )
    calibrate: bool = key(
        "flag", True, "Learn the source's remaining calibration errors, such as its offset and scale.", live=True
    )
    trusted: bool = key("flag", False, "Never blame the source, and hold its weight at 1.", live=True)
    topic: str = key(
        "text", "", "The source's topic. Its ID is refused elsewhere, and other IDs are refused here.", live=True
    )
    message: str = key(
        "text", "", "The message type of the source's topic. Unset: srwo_ros/msg/Measurement.", live=True
    )
    fields: Names | None = key(
        "names", None, "The message's value to use for each entry of measures. Corrects swapped axes.", live=True
    )
    delay: float = key("number", 0.0, "The seconds by which the timestamps are too late.", bounds=(-60, 60), live=True)
    own_clock: bool = key(
        "flag", False, "The timestamps are from another clock, whose offset is found from arrival times.", live=True
    )
    differential: bool = key(
        "flag", False, "Use the change between successive poses, and not the pose itself.", live=True
    )
    relative: bool = key("flag", False, "Use the source's first pose as its origin.", live=True)
    twist_in_world: bool = key(
        "flag", False, "The twist is in the world frame, and not in the sensor's frame.", live=True
    )
    silent_when_still: bool = key(
        "flag", False, "The source sends nothing at rest, so its silence counts as zero velocity.", live=True
    )
    command: bool = key(
        "flag", False, "The source is a velocity command, so a zero does not prove a standstill.", live=True
    )
    unsigned: bool = key(
        "flag", False, "The source's vx has no sign. The direction is inferred from the other sources.", live=True
    )
    gravity_removed: bool = key(
        "flag", False, "The driver subtracts gravity, so ax, ay and az are zero at rest.", live=True
    )
    fluid: str = key(
        "text", "air", "The fluid in which a FluidPressure is measured.", choices=("air", *DENSITIES), live=True
    )
    period: float = key(
        "number",
        0.0,
        "The true sample period in seconds, for a source that is stamped on arrival. Removes the jitter.",
        bounds=(0, 60),
        live=True,
    )
    warm_up: float = key("number", 0.0, "Drop this many seconds at the source's start.", bounds=(0, 3600), live=True)
    skip_repeats: bool = key(
        "flag", False, "Drop a message that repeats the previous one with a new timestamp.", live=True
    )
    quaternion_order: str = key(
        "text",
        "xyzw",
        "The components that the driver puts in a quaternion's x, y, z and w fields.",
        choices=("xyzw", "wxyz", "yzwx"),
        live=True,
    )
    only_frame: str = key("text", "", "Use only the messages on the topic that name this frame.", live=True)
    starts_at: Vector | None = key(
        "vector", None, "If the topic carries several bodies, follow the one that starts nearest here.", live=True
    )
    ignored: bool = key("flag", False, "Keep the source in the file, but do not read it.", live=True)
    mount: MountConfig = section(MountConfig)
    wheels: WheelsConfig = section(WheelsConfig)
    paths: Any = section(PathsConfig)
    arguments: Arguments = named_values(
        "For a plug-in sensor: the value of its constructor's argument of this name.", live=True
    )


@dataclass(frozen=True)
class FramesConfig:
    world: str = key(
        "text", "", "The frame of the estimate. Unset: the frame of the first position received, or else odom."
    )
    odom: str = key(
        "text", "odom", "The odometry frame. If world is a different frame, the node publishes world -> odom."
    )
    base: str = key("text", "base_link", "The robot's base frame.")
    output_base: str = key("text", "", "The name of the base frame in the outputs and TF. Unset: base.")
    prefix: str = key(
        "text", "", "A prefix for the odom and base frames, for one of several robots: robot1 gives robot1/odom."
    )
    smooth_odom: bool = key("flag", False, "Keep odom -> base continuous, even with sources of absolute position.")
    time_offset: float | None = key(
        "number",
        None,
        "Seconds added to the timestamp of world -> odom, or of odom -> base if that is the only transform. "
        "Unset: one tick plus 0.1 s for world -> odom, and 0 for odom -> base.",
        bounds=(-60, 60),
        live=True,
    )
    publish_tf: bool = key("flag", True, "Publish the estimate on TF, if the model has x and y.", live=True)


@dataclass(frozen=True)
class Config:
    rate: float = key("number", 10.0, "Ticks per second.", bounds=(MIN_RATE, MAX_RATE))
    estimator: str = key("text", "adaptive", "The estimation method.", choices=("adaptive", "paper", "all_active"))
    max_delay: float = key(
        "number", 1.0, "The longest latency in seconds. A measurement that arrives later is dropped.", bounds=(0, 3600)
    )
    topics: Names = key(
        "names", ("measurements",), "The shared topics of Measurement messages. * matches part of one name.", live=True
    )
    datum: Vector | None = key(
        "vector", None, "The latitude and longitude in degrees, and the altitude, of the origin. Unset: the first fix."
    )
    datum_heading: float = key(
        "number", 0.0, "The direction of the world's x axis, in radians from east towards north."
    )
    state_file: str = key(
        "text", "", "The file in which the node keeps what it has learned of the sources between runs."
    )
    autostart: bool = key("flag", True, "Configure and activate the node without a lifecycle manager.")
    diagnose: bool = key("flag", True, "Have the node check its recent measurements for drivers' mistakes.", live=True)
    cooperation: str = key(
        "text",
        "joint",
        "How a team runs: one observer for all robots, one on each robot, or without cooperation.",
        choices=("joint", "peer", "none"),
    )
    model: ModelConfig = section(ModelConfig)
    paper: PaperConfig = section(PaperConfig)
    frames: FramesConfig = section(FramesConfig)
    robots: dict[str, RobotConfig] = named_sections(RobotConfig)
    targets: dict[str, TargetConfig] = named_sections(TargetConfig)
    landmarks: dict[str, LandmarkConfig] = named_sections(LandmarkConfig)
    sources: dict[str, SourceConfig] = named_sections(SourceConfig)
