"""Takes our own Measurement and Sighting messages, which name their sources."""

from collections.abc import Mapping

from srwo_ros.config.robots import full_id, general_name, listed_sources, owner_of
from srwo_ros.config.schema import Config, SourceConfig
from srwo_ros.core.limits import MAX_MESSAGE_BYTES, MAX_ROBOTS
from srwo_ros.core.readings.drops import Drops
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.inputs.clocks import SourceClock
from srwo_ros.inputs.notices import AHEAD, Notices
from srwo_ros.inputs.routes import Routes
from srwo_ros.inputs.transforms import Transforms
from srwo_ros.messages.axes import POSITION
from srwo_ros.messages.own import SIGHTING, decode_measurement, decode_sighting


class OwnMessages:
    """For one configuration, whose `sources` are those in use."""

    def __init__(
        self,
        config: Config,
        sources: Mapping[str, SourceConfig],
        routes: Routes,
        transforms: Transforms,
        drops: Drops,
        notices: Notices,
    ) -> None:
        self._config, self._routes, self._transforms = config, routes, transforms
        self._drops, self._notices = drops, notices
        self._listed = listed_sources(config)
        self._ignored = {name for name, source in self._listed.items() if source.ignored}
        self._clocks = {
            name: SourceClock(each) for name, each in sources.items() if each.own_clock or each.delay or each.period
        }

    def take(self, topic: str, raw: bytes, now: int) -> Measurement | None:
        """Its measurement, or None if that is dropped, and counted."""
        routes = self._routes
        if len(raw) > MAX_MESSAGE_BYTES:
            self._drops.add("too_large", topic)
            return None
        try:
            is_sighted = (routes.types.get(topic) or routes.shared_type(topic)) == SIGHTING
            measurement, frame = (decode_sighting if is_sighted else decode_measurement)(raw)
        except ValueError:
            self._drops.add("bad_message", topic)
            return None
        if "/" not in measurement.source_id and (name := full_id(self._config, measurement.source_id, topic)):
            measurement = measurement._replace(source_id=name)
        if measurement.source_id in self._ignored:
            self._drops.add("banned", measurement.source_id)
            return None
        if routes.homes:
            residents = [] if topic in routes.shared else routes.residents.get(topic, [])
            if len(residents) == 1 and not measurement.source_id:
                measurement = measurement._replace(source_id=residents[0])
            home = routes.homes.get(measurement.source_id)
            if home != topic and (home or residents):
                self._drops.add("wrong_topic", measurement.source_id, detail=f"sent on {topic}")
                return None
        if frame and not self._in_frame(measurement.source_id, frame.decode(errors="replace").lstrip("/")):
            return None
        stamp, clock = measurement.stamp, self._clocks.get(measurement.source_id)
        if clock or not stamp or stamp - now > AHEAD:
            self._notices.check_clock(stamp, now, measurement.source_id)
            measurement = measurement._replace(stamp=clock.corrected(stamp, now) if clock else stamp or now)
        return measurement

    def _in_frame(self, source_id: str, frame: str) -> bool:
        """A Measurement's values are opaque, so one in another frame cannot be converted."""
        robot, sources = owner_of(self._config, source_id), self._listed
        if robot not in self._transforms.frames and len(self._transforms.frames) > MAX_ROBOTS:
            return True
        frames = self._transforms.frames_of(robot)
        source = sources.get(source_id) or sources.get(general_name(source_id)) or sources.get("default")
        if frame == frames.base or (source and (source.type != "linear" or source.mount.xyz)):
            return True
        if not source or not source.measures or set(source.measures) & set(POSITION):
            frames.adopt(frame)
        if frame == frames.world:
            return True
        if frames.world_is_configured:
            self._drops.add(
                "wrong_frame", source_id, detail=f"it is in {frame!r:.140}, and the estimate in {frames.world!r}"
            )
            return False
        self._notices.say_once(
            "frames",
            f"measurements in {frames.world!r:.140} and in {frame!r:.140} are fused as they are; "
            "set frames.world to refuse those in another frame",
        )
        return True
