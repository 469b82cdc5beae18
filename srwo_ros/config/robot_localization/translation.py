"""Our configuration from theirs. Two filters and navsat_transform become one observer."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from srwo_ros.config.keys import ConfigError
from srwo_ros.config.robot_localization.section import Section
from srwo_ros.config.robot_localization.sensors import Keys, sources_of
from srwo_ros.core.limits import UNKNOWN_ANGLE_VARIANCE, UNKNOWN_VARIANCE
from srwo_ros.core.models.planar import Planar
from srwo_ros.core.models.spatial import GRAVITY, STATE_NAMES
from srwo_ros.messages.axes import ANGLES, AXES, POSE, POSITION
from srwo_ros.messages.registry import type_of

_KNOWN_START = 1e-6


class Translation(NamedTuple):
    """Our keys, as a tree. `notes` say what the user should know, and list each of their keys that is not needed."""

    keys: Keys
    notes: list[str]
    warnings: list[str]


def is_plainly_ours(keys: Mapping[str, Any]) -> bool:
    """Whether a section has a key that only our configuration has."""
    return any(key.split(".")[0] in ("model", "sources") for key in keys)


def is_theirs(sections: Mapping[str, Mapping[str, Any]]) -> bool:
    """Whether these sections hold robot_localization's keys, and none that is plainly ours."""
    ours = any(map(is_plainly_ours, sections.values()))
    return not ours and any(each.is_filter or each.is_navsat for each in map(Section, sections, sections.values()))


def translate(sections: Sequence[Section], *, process_noise: bool = False) -> Translation:
    """Of one filter, or of one for odom and one for map, with or without navsat_transform."""
    filters, navsats = [each for each in sections if each.is_filter], [each for each in sections if each.is_navsat]
    filters.sort(key=_is_local)
    if not 0 < len(filters) <= 2 or len(navsats) > 1 or len({*map(_is_local, filters)}) < len(filters):
        names = ", ".join(each.name for each in sections)
        raise ConfigError(
            f"its sections ({names:.300}) are not one filter, or one each for odom and map, with one navsat_transform "
            "at most; keep those of one robot, or give the node the name of a filter"
        )
    planar = all([each.get("two_d_mode", "flag", False) for each in filters])  # noqa: C419 (Each is to be read.)
    keys: Keys = {"rate": max(each.get("frequency", "number", 30.0) for each in filters), "frames": _frames(filters)}
    for each in filters:
        if each.peek("smooth_lagged_data", "flag", False) and (history := each.get("history_length", "number", 0.0)):
            keys["max_delay"] = max(abs(history), keys.get("max_delay", 1.0))
    if all([each.get("disabled_at_startup", "flag", False) for each in filters]):  # noqa: C419
        keys["autostart"] = False
    sources, notes = _sources(filters, planar=planar, has_navsat=bool(navsats)), list[str]()
    if navsats and any(type_of(each["message"]).is_fix for each in sources.values()):
        keys |= _navsat(navsats[0], sources, notes)
    keys |= {"model": _model(filters, sources, planar=planar, process_noise=process_noise), "sources": sources}
    if len(filters) > 1:
        notes.append(
            "one observer stands for both filters: the map's is on odometry/filtered, and odom's on odometry/local"
        )
    return Translation(
        keys, notes + _unused([*filters, *navsats]), [text for each in filters for text in each.warnings]
    )


def _is_local(section: Section) -> bool:
    odom = section.peek("odom_frame", "text", "odom")
    world = section.peek("world_frame", "text", odom)
    if world not in (odom, other := section.get("map_frame", "text", "map")):
        raise ConfigError(
            f"world_frame must be its odom_frame or its map_frame, {odom!r} or {other!r}; got {world!r:.200}"
        )
    return bool(world == odom)


def _frames(filters: Sequence[Section]) -> Keys:
    found = []
    for each in filters:
        odom, prefix = each.get("odom_frame", "text", "odom"), each.get("tf_prefix", "text", "").strip("/")
        world = each.get("world_frame", "text", odom)
        frames = {"world": world, "odom": odom, "base": each.get("base_link_frame", "text", "base_link")}
        if (output := each.get("base_link_frame_output", "text", "")) not in ("", frames["base"]):
            frames["output_base"] = output
        frames = {key: f"{prefix}/{frame.lstrip('/')}".lstrip("/") for key, frame in frames.items()}
        found.append(frames | {"publish_tf": each.get("publish_tf", "flag", True)})
    offsets = [each.get("transform_time_offset", "number", 0.0) for each in filters]
    if len(filters) > 1 and offsets[1]:
        filters[1].excuse("transform_time_offset", "odom -> base has the stamp of its tick")
    both = len(found) > 1 and (found[1]["publish_tf"] or not found[0]["publish_tf"])
    return found[0] | ({"time_offset": offsets[0]} if offsets[0] else {}) | ({"smooth_odom": True} if both else {})


def _sources(filters: Sequence[Section], *, planar: bool, has_navsat: bool) -> dict[str, Keys]:
    """A topic that both filters read is read once, as the map's filter does."""
    sources: dict[str, Keys] = {}
    for section in filters:
        known = {(each["topic"], each.get("differential")): each for each in sources.values()}
        for name, keys in sources_of(section, planar=planar, has_navsat=has_navsat):
            if section is not filters[0] and not keys.get("differential") and "Imu" not in keys["message"]:
                keys = _without_pose(section, name, keys)
            if same := known.get((keys["topic"], keys.get("differential"))):
                shared = {*same["measures"], *(axis for axis in keys["measures"] if axis not in POSE)}
                same["measures"] = [axis for axis in AXES if axis in shared]
            else:
                sources[name if name not in sources else f"{name}_local"] = keys
    if not sources:
        causes = "".join(f". {text}" for each in filters for text in each.warnings[:1])
        raise ConfigError(f"it fuses no sensor; add one, such as odom0 with its odom0_config{causes}")
    return sources


def _without_pose(section: Section, name: str, keys: Keys) -> Keys:
    """A pose in odom says nothing of the map, but its changes do."""
    if rest := [axis for axis in keys["measures"] if axis not in POSE]:
        if rest != keys["measures"]:
            section.excuse(f"{name}_config", "its pose is in odom, which is now an output, so its twist alone is used")
        return {key: value for key, value in keys.items() if key != "relative"} | {"measures": rest}
    return keys if type_of(keys["message"]).is_fix else keys | {"differential": True}


def _navsat(section: Section, sources: dict[str, Keys], notes: list[str]) -> Keys:
    keys: Keys = {}
    if section.get("wait_for_datum", "flag", False):
        if datum := section.numbers("datum", 3):
            # It stands in for the IMU's first heading, and is corrected as that would be.
            heading = datum[2] + _added_to_yaw(section)
            keys = {"datum": [datum[0], datum[1], 0.0]} | ({"datum_heading": heading} if heading else {})
        else:
            notes.append("wait_for_datum is set and no datum is given, so the first fix is the origin; set datum")
    notes.append("fixes are read from gps/fix; remap that as navsat_transform's was")
    flat = section.get("zero_altitude", "flag", False)
    for source in sources.values():
        if type_of(source["message"]).is_fix and flat and source["measures"] != ["z"]:
            source["measures"] = [axis for axis in source["measures"] if axis != "z"]
        # With a datum, their filter gets the yaw as it is. Our offset is what the reading has too much.
        elif not keys and _gives_heading(source) and (added := _added_to_yaw(section)):
            source["offset"] = [-added if axis == "yaw" else 0.0 for axis in source["measures"]]
    return keys


def _gives_heading(source: Keys) -> bool:
    return "Imu" in source["message"] and "yaw" in source["measures"] and not {"relative", "differential"} & {*source}


def _added_to_yaw(section: Section) -> float:
    return float(sum(section.get(name, "number", 0.0) for name in ("magnetic_declination_radians", "yaw_offset")))


def _model(filters: Sequence[Section], sources: Mapping[str, Keys], *, planar: bool, process_noise: bool) -> Keys:
    names = Planar().state_names if planar else STATE_NAMES
    model: Keys = {"type": "planar" if planar else "spatial"}
    picked = [AXES[name] for name in names]
    starts = [start for each in filters if (start := each.numbers("initial_state", len(AXES))) and any(start)]
    if starts:
        model["initial_state"] = [starts[0][index] for index in picked]
    if starts or not any(type_of(each["message"]).is_fix for each in sources.values()):
        given = {axis for each in sources.values() if not each.get("differential") for axis in each["measures"]}
        # Positions show the heading, and gravity the tilt.
        given |= {"yaw"} if "x" in given else set()
        given |= {*ANGLES[:2]} if "az" in given else set()
        unknown = dict.fromkeys(POSITION, UNKNOWN_VARIANCE) | dict.fromkeys(ANGLES, UNKNOWN_ANGLE_VARIANCE)
        model["initial_covariance"] = [
            1.0 if name not in POSE else unknown[name] if name in given else _KNOWN_START for name in names
        ]
    for each in filters if not planar else ():
        if (gravity := each.get("gravitational_acceleration", "number", GRAVITY)) != GRAVITY:
            model["gravity"] = gravity
    if process_noise and (noise := filters[0].numbers("process_noise_covariance", len(AXES), len(AXES) ** 2)):
        matrix = np.diag(noise) if len(noise) == len(AXES) else np.reshape(noise, (len(AXES), -1))
        own = matrix[np.ix_(picked, picked)]
        model["process_noise"] = (own if np.triu(own, 1).any() else own.diagonal()).tolist()
    return model


def _unused(sections: Sequence[Section]) -> list[str]:
    by_reason: dict[str, list[str]] = {}
    for section in sections:
        for name, reason in section.unused().items():
            listed = by_reason.setdefault(reason, [])
            listed += [name] * (name not in listed)
    return [f"not needed: {', '.join(names)} ({reason})" for reason, names in by_reason.items()]
