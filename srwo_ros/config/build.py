"""The model, sources and estimator that a configuration describes."""

from dataclasses import asdict, replace

from srwo_ros.config.constructors import Constructor
from srwo_ros.config.keys import ConfigError, IncompleteError, suggest
from srwo_ros.config.plugins import MODELS, SENSORS, Types
from srwo_ros.config.schema import Config, ModelConfig, SourceConfig
from srwo_ros.config.sources import (
    has_sightings,
    is_detector,
    is_of_landmarks,
    is_sighting,
    kind_of,
    paths_of,
    px4_reading_of,
    sources_in_use,
    target_of,
)
from srwo_ros.core.arrays import as_covariance, as_vector
from srwo_ros.core.errors import ModelError, SrwoError
from srwo_ros.core.estimators.adaptive import AdaptiveEstimator
from srwo_ros.core.estimators.base import Estimator
from srwo_ros.core.estimators.paper import AllActiveEstimator, PaperEstimator, PaperSettings
from srwo_ros.core.limits import MAX_ID_LENGTH, MAX_SOURCES
from srwo_ros.core.models.inertial_sensor import InertialSensor
from srwo_ros.core.models.linear_sensor import LinearSensor
from srwo_ros.core.models.motion import MotionModel, tilts
from srwo_ros.core.models.mounted_sensor import MountedSensor
from srwo_ros.core.models.registry import SENSOR_TYPES
from srwo_ros.core.models.sensor import SensorModel, Source
from srwo_ros.core.models.sighting import KINDS, Landmark, Sighting
from srwo_ros.core.readings.catalogue import DEFAULT, known_calibration
from srwo_ros.core.readings.measurement import is_valid_id
from srwo_ros.core.readings.targets import Targets
from srwo_ros.messages.axes import FORCES, POSE, SPATIAL_ONLY, TWIST, rate_name
from srwo_ros.messages.detections import DETECTORS
from srwo_ros.messages.own import MEASUREMENT
from srwo_ros.messages.paths import GEODETIC, QUALITIES, VALUES
from srwo_ros.messages.px4.topics import is_px4, readings_of, why_unread
from srwo_ros.messages.registry import TYPES, full_name

_PROCESS_NOISE = 0.1
_HINTS = {"state_names": ", such as [x, y]", "transition": ", its matrix per tick"}


def build_estimator(config: Config, robot: str = "", *, from_messages: bool = False) -> Estimator:
    """Of one robot. With `from_messages`, a standard message's source is described by its converter instead."""
    model = build_model(config.model)
    sources = build_sources(config, model, from_messages=from_messages)
    settings = paper_settings(config)
    if config.datum and not (len(config.datum) == 3 and abs(config.datum[0]) <= 90 and abs(config.datum[1]) <= 180):
        raise ConfigError(f"datum must be latitude, longitude (in degrees) and altitude; got {list(config.datum)}")
    start, spread = config.model.initial_state, config.model.initial_covariance
    if has_sightings(config) and config.estimator != "adaptive":
        raise ConfigError("sightings need the default estimator; give each source its `position` instead")
    if has_sightings(config) and not (robot or config.landmarks or config.targets):
        name, sighted = next((name, each.type) for name, each in config.sources.items() if is_sighting(each))
        remedy = "a position" if sighted in SENSOR_TYPES else "something to sight"
        raise IncompleteError(
            f"sources.{name:.200}: a {sighted} source needs {remedy}; if each reading names its target, "
            "list those under `landmarks`, `robots` or `targets`"
        )
    _check_markers(config)
    if config.estimator == "adaptive":
        # It has to see an accelerometer's model to keep states for it, even if a converter supplies that later.
        known = build_sources(config, model) if from_messages else sources
        estimator = AdaptiveEstimator(model, known, rate=config.rate, initial_state=start, initial_covariance=spread)
        estimator.set_sources(sources)
        markers = {each.marker: name for name, each in (config.landmarks | config.targets).items() if each.marker}
        # A robot of a team may also sight one that is not listed.
        bodies, cooperates = None if robot else config.targets, not robot or config.cooperation != "none"
        estimator.targets = Targets(robot, build_landmarks(config), markers, bodies, cooperates=cooperates)
        return estimator
    kind = PaperEstimator if config.estimator == "paper" else AllActiveEstimator
    return kind(model, sources, settings=settings, rate=config.rate, initial_state=start, initial_covariance=spread)


def _check_markers(config: Config) -> None:
    owners: dict[str, str] = {}
    for name, each in (config.landmarks | config.targets).items():
        if (other := owners.setdefault(each.marker or name, name)) != name:
            raise ConfigError(f"{other:.200} and {name:.200} have the same marker; give each a `marker` of its own")


def build_landmarks(config: Config) -> dict[str, Landmark]:
    """Those that can be sighted."""
    for name, each in config.landmarks.items() if has_sightings(config) else ():
        if len(each.position or ()) not in (2, 3):
            raise ConfigError(f"landmarks.{name:.200}.position must be x and y, and perhaps z")
    return {name: Landmark(tuple(each.position), each.yaw) for name, each in config.landmarks.items() if each.position}


def paper_settings(config: Config) -> PaperSettings:
    """The paper's constants."""
    try:
        return PaperSettings(**asdict(config.paper))
    except ModelError as error:
        raise ConfigError(f"paper.{error}") from None


def build_model(config: ModelConfig) -> MotionModel:
    """The motion model."""
    _check_arguments(config, MODELS, "model.arguments")
    constructor, names = Constructor(MODELS.class_of(config.type), config, "model."), config.state_names or ()
    if not constructor.takes("transition") and (config.transition is not None or config.known_input is not None):
        raise ConfigError(f"a {config.type} model has no transition or known_input; set model.type to linear")
    if config.process_noise is not None and not constructor.takes("process_noise"):
        raise ConfigError(f"a {config.type} model takes no process_noise; remove that key")
    constructor.give_if_needed("process_noise", _PROCESS_NOISE)
    if missing := constructor.missing():
        raise ConfigError(f"a {config.type} model needs model.{missing}{_HINTS.get(missing, '')}")
    model: MotionModel = constructor.call()
    if names and names != model.state_names:
        raise ConfigError(
            f"a {config.type} model's states are {', '.join(model.state_names)}; remove model.state_names"
        )
    names = model.state_names
    if clash := {"stamp", *(f"var_{name}" for name in names)}.intersection(names):
        raise ConfigError(f"the state name {clash.pop()!r} is also a column of estimates.csv; rename it")
    return model


def build_sources(config: Config, model: MotionModel, *, from_messages: bool = False) -> dict[str, Source]:
    """What is known of each source."""
    if len(config.sources) > MAX_SOURCES:
        raise ConfigError(f"over {MAX_SOURCES} sources are listed; split the network over several observers")
    sources = {}
    for name, source in config.sources.items():
        if is_of_landmarks(source) and not (config.landmarks or config.robots or config.targets):
            raise ConfigError(f"sources.{name:.200} has a reading for each target; give their positions in `landmarks`")
    for name, source in sources_in_use(config).items():
        try:
            _check_wiring(name, source)
            sensor = build_sensor(source, model)
            if sensor and sensor.forces and config.estimator != "adaptive":
                raise ConfigError(f"the {config.estimator} estimator takes no accelerometer; list the rest in measures")
            if sensor and source.covariance is not None:
                as_covariance(source.covariance, sensor.dimension, "covariance")
            given = source.covariance, source.trusted, source.offset, source.scale, source.calibrate
            applied = source.delay, *(source.mount.rpy or ())
            known = Source(
                sensor,
                *given,
                source.silent_when_still,
                source.command,
                applied if any(applied) else (),
                source.unsigned,
            )
            if source.offset or source.scale:
                known_calibration(known)
        except SrwoError as error:
            kind = IncompleteError if isinstance(error, IncompleteError) else ConfigError
            raise kind(f"sources.{name:.200}: {error}") from None
        if sensor and source.mount.xyz and any(source.mount.xyz):
            sensor = MountedSensor(model, sensor, source.mount.xyz)
        converted = from_messages and full_name(source.message) != MEASUREMENT
        sources[name] = replace(known, sensor=None, covariance=None) if converted else replace(known, sensor=sensor)
    return sources


def build_sensor(source: SourceConfig, model: MotionModel) -> SensorModel | None:
    """The source's model, without its mount. None if its messages have to describe it."""
    _check_arguments(source, SENSORS, "arguments")
    if is_sighting(source):
        return _sighting(source, model)
    if source.type in KINDS and source.type not in SENSOR_TYPES:
        raise IncompleteError(f"a {source.type} source takes no position: each reading has a target")
    if source.type != "linear":
        return _constructed_sensor(source, model)
    if source.position is not None:
        raise IncompleteError("position needs type: range or range_bearing; a sensor's place on the robot is its mount")
    if source.observation is not None:
        if source.measures:
            raise ConfigError("measures and observation say the same thing; keep one")
        return LinearSensor(model, source.observation)
    names = sensed_names(source, model)
    if any(name in FORCES and name not in model.state_names for name in names):
        return InertialSensor(model, names, gravity_removed=source.gravity_removed)
    return LinearSensor.measuring(model, names) if names else None


def _constructed_sensor(source: SourceConfig, model: MotionModel) -> SensorModel:
    constructor = Constructor(SENSORS.class_of(source.type), source, "", model)
    if missing := constructor.missing():
        raise IncompleteError(f"a {source.type} source needs {'a position' if missing == 'position' else missing}")
    for name in ("measures", "observation", "position"):
        if getattr(source, name) not in (None, ()) and not constructor.takes(name):
            raise IncompleteError(f"a {source.type} source takes no {name}; remove that key")
    sensor: SensorModel = constructor.call()
    return sensor


def _check_arguments(section: ModelConfig | SourceConfig, types: Types, key: str) -> None:
    if section.arguments and section.type in types.built_in:
        types.refuse_shadow(section.type)
        raise IncompleteError(f"{key} are for a plug-in, and the type {section.type} is built in; set another `type`")


def _sighting(source: SourceConfig, model: MotionModel) -> Sighting:
    if source.measures or source.observation is not None:
        raise IncompleteError(f"a {source.type} source takes no measures or observation")
    if not {"x", "y"} <= {*model.state_names}:
        raise ConfigError(f"a {source.type} source needs a model with x and y")
    # A standard message is turned to the base's axes as it is converted.
    yaw = (source.mount.rpy or (0, 0, 0))[2] if full_name(source.message) == MEASUREMENT else 0.0
    return Sighting(source.type, yaw, in_space=tilts(model))


def measured_names(source: SourceConfig, model: MotionModel) -> tuple[str, ...]:
    """The states that a source reads. Unless it says, a standard message gives all that it can."""
    offered = kind_of(source).measures
    usable = {*model.state_names, *FORCES} if tilts(model) else {*model.state_names} - {*SPATIAL_ONLY}
    if source.differential:
        offered = tuple(name for name in offered if name in POSE)
        usable = {name for name in offered if rate_name(name) in usable}
    names = source.measures or tuple(name for name in offered if name in usable)
    if offered and (not names or not set(names) <= set(offered)):
        whose = f"{'differential ' * source.differential}{source.message}"
        several = len(readings_of(full_name(source.message))) > 1
        hint = "; paths.reading picks another of its readings" if several else ""
        raise ConfigError(f"measures must name states among those of a {whose}: {', '.join(offered)}{hint}")
    if source.fields and (len(source.fields) != len(names) or not set(source.fields) <= set(offered)):
        raise IncompleteError(f"fields must name one of {', '.join(offered)} for each of {', '.join(names)}")
    return names


def sensed_names(source: SourceConfig, model: MotionModel) -> tuple[str, ...]:
    """The states that its measurements are of, which are rates if it is differential."""
    names = measured_names(source, model)
    return tuple(map(rate_name, names)) if source.differential else names


def _check_wiring(name: str, source: SourceConfig) -> None:
    if not is_valid_id(name):
        raise ConfigError(f"an ID has 1 to {MAX_ID_LENGTH} characters")
    for part, value in (("xyz", source.mount.xyz), ("rpy", source.mount.rpy)):
        if value is not None:
            as_vector(value, 3, f"mount.{part}")
    kind = full_name(source.message)
    if source.paths.reading or (is_px4(kind) and not paths_of(source)):
        _check_px4(source, kind)
    elif paths := paths_of(source):
        _check_paths(kind, paths)
    elif kind != MEASUREMENT and kind not in (known := [*TYPES, *DETECTORS]):
        hint = suggest(kind, known) or "; for any other type, give `paths`"
        raise IncompleteError(f"message must be one of {', '.join(known)}; got {kind!r:.200}{hint}")
    if lacking := [each for each in kind_of(source).needs if not getattr(source.wheels, each)]:
        raise IncompleteError(f"a source of {kind} needs {', '.join(f'wheels.{each}' for each in lacking)}")
    if source.topic and (name == DEFAULT or "*" in source.topic):
        raise ConfigError("a topic belongs to one named source; put shared topics and patterns under `topics`")
    _check_message(source, kind)
    _check_options(name, source, kind_of(source).measures)


def _check_px4(source: SourceConfig, kind: str) -> None:
    if px4_reading_of(source):
        return
    if names := [each.name for each in readings_of(kind)]:
        raise IncompleteError(f"paths.reading must be one of {', '.join(names)}, and goes with no other path")
    if source.paths.reading:
        raise IncompleteError(f"paths.reading needs a type of px4_msgs that holds readings; got {kind!r:.200}")
    raise IncompleteError(f"{kind:.200} is not read, since {why_unread(kind)}; to read it anyway, give `paths`")


def _check_paths(kind: str, paths: dict[str, str]) -> None:
    values = paths.keys() & VALUES
    if kind == MEASUREMENT:
        raise IncompleteError("paths needs the `message` that they are in")
    if "message" in paths or "type" in paths:
        if (
            values
            or "message" not in paths
            or paths.keys() & {"target", "values", *QUALITIES}
            or (inner := TYPES.get(full_name(paths.get("type", "")))) is None
            or inner.needs
        ):
            raise IncompleteError(
                "paths.message needs paths.type, a standard type, and takes no other path but a stamp"
            )
    elif "values" in paths and values:
        raise ConfigError(f"paths.values gives the whole reading, and goes with no paths.{min(values)}; keep one")
    elif not (values or "values" in paths) or (values & {*GEODETIC} and not {*GEODETIC[:2]} <= values):
        raise IncompleteError(f"paths needs some of {', '.join(VALUES)}, and a latitude goes with a longitude")
    elif "covariance" in paths and "deviation" in paths:
        raise ConfigError("paths.covariance and paths.deviation say the same thing; keep one")
    elif sum(bool(values & {*group}) for group in (GEODETIC, ["range"], values - {*GEODETIC, "range"})) > 1:
        raise ConfigError("a fix, a range and other values each need a source of their own, which may share the topic")


def _check_options(name: str, source: SourceConfig, offered: tuple[str, ...]) -> None:
    needs = {
        "fields": (len(offered) > 1, "a standard message with several values"),
        "differential": ("yaw" in offered and len(offered) > 1, "a standard message with an orientation"),
        "relative": (len({*offered} & {*POSE}) > 1, "a standard message with a position or an orientation"),
        "twist_in_world": (
            bool({*offered} & {*TWIST[:3]}) and not source.differential,
            "a twist, and no `differential`",
        ),
        "starts_at": ("x" in offered and not kind_of(source).is_fix, "a standard message with a position"),
        **dict.fromkeys(
            ("skip_repeats", "only_frame", "warm_up"), (full_name(source.message) != MEASUREMENT, "a `message`")
        ),
        **dict.fromkeys(
            ("delay", "own_clock", "period", "silent_when_still"), (name != DEFAULT, "a source with a name")
        ),
    }
    if source.starts_at and len(source.starts_at) not in (2, 3):
        raise ConfigError(f"starts_at must be x and y, and perhaps z; got {list(source.starts_at)}")
    for option, (fits, need) in needs.items():
        if getattr(source, option) and not fits:
            raise IncompleteError(f"{option} needs {need}")


def _check_message(source: SourceConfig, kind: str) -> None:
    if kind == MEASUREMENT:
        if source.mount.rpy and any(source.mount.rpy[: 2 if is_sighting(source) else 3]):
            raise ConfigError("mount.rpy turns standard messages only; send a Measurement in the base frame's axes")
    elif not source.topic:
        raise IncompleteError(f"a source of {kind} needs a topic")
    elif is_detector(source):
        if not is_sighting(source):
            raise IncompleteError(f"a source of {kind} needs one of the types {', '.join(KINDS)}, and no position")
        if source.period or source.skip_repeats:
            raise ConfigError("period and skip_repeats are for one reading a message, and a detector sends several")
    elif is_sighting(source) and target_of(source):
        if not (source.paths.x and source.paths.y) and not (source.paths.range and source.type == "range"):
            raise IncompleteError(f"a {source.type} source needs paths.x and paths.y, or type: range and paths.range")
    elif not kind_of(source).measures:
        _check_bare_values(source)
    elif source.type != "linear" or source.observation is not None:
        hint = "" if source.type in SENSORS.built_in else "; give a plug-in its fields with paths.values"
        raise ConfigError(f"a source of {kind} takes measures, and no type or observation{hint}")


def _check_bare_values(source: SourceConfig) -> None:
    """Of a message that does not say which states it reads."""
    has_model = source.type != "linear" and not is_sighting(source)
    if source.paths.values:
        if not (has_model or source.measures or source.observation is not None):
            raise IncompleteError("paths.values needs a sensor model: a plug-in's `type`, or `measures`")
    elif not (has_model and source.type != "range_bearing") and len(source.measures or ()) != 1:
        raise IncompleteError("a Range needs type: range and a position, or the one state that it measures")
