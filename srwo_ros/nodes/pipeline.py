"""Topics to the timeline to topics, on a timer."""

import math
import time
from typing import Any

from srwo_ros.config.keys import ConfigError
from srwo_ros.config.robots import names_of, with_robots_of
from srwo_ros.config.schema import Config
from srwo_ros.config.teams import ConfiguredTeam
from srwo_ros.config.views import only
from srwo_ros.core.compiled import slowness
from srwo_ros.core.limits import MAX_LEAD_SECONDS
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.readings.drops import Drops
from srwo_ros.core.team.setting import LONE
from srwo_ros.core.time.ticks import TickGrid
from srwo_ros.core.time.timeline import Timeline
from srwo_ros.inputs.topics import Inputs
from srwo_ros.messages.transforms import TF_MESSAGE
from srwo_ros.nodes.available import installed_definition, message_class
from srwo_ros.nodes.diagnostics import Diagnostics
from srwo_ros.nodes.examiner import Examiner
from srwo_ros.nodes.grace import Grace
from srwo_ros.nodes.inbox import Inbox
from srwo_ros.nodes.keeper import Keeper
from srwo_ros.nodes.loop import Loop, Timer
from srwo_ros.nodes.mail import Mail, own_robot
from srwo_ros.nodes.runtime import ThrottledLog
from srwo_ros.nodes.sim_clock import SimClock
from srwo_ros.nodes.team import TeamOutputs
from srwo_ros.outputs.team import Publications

_POLL = NANOSECONDS // 20
_SIMULATED_POLL = NANOSECONDS // 200
_LOOK_SECONDS = 0.15
_REVIEW_SECONDS = 0.5
_LEAST_TRANSIT = 0.5
_PAUSED_SECONDS = 0.2
_TICKS_WORTH_PUBLISHING = 500


class Pipeline:
    """While it is started, it polls for each tick, and reviews its topics and its health twice a second."""

    def __init__(self, node: Any, loop: Loop, config: Config, log: ThrottledLog) -> None:
        self._node, self._log, own = node, log, own_robot(node, config)
        self._loop, self._sim_clock = loop, SimClock(node)
        self.team = team = ConfiguredTeam(config, own, from_messages=True)
        self.timeline = Timeline(team, config.max_delay, on_notice=log.notice)
        drops = self.timeline.drops
        self.inputs = Inputs(
            only(config, own), drops, log.notice, self._resolve, self._published_as, installed_definition
        )
        self._keeper = Keeper(config.state_file, team, log, node.get_namespace())
        self._inbox, self._mail = Inbox(node, log, drops), Mail(node, team, drops)
        self.publications = Publications(team, self.inputs.frames_of, self.inputs.origin, alone=False)
        self.outputs = TeamOutputs(node, team, self.publications, log)
        self._diagnostics = Diagnostics(node, team, drops, log)
        self._examiner = Examiner(self._fresh_inputs, self.inputs.timing.with_own_clocks, log.notice)
        if text := slowness():
            log.notice(text)
        self._grid, self._grace = TickGrid(config.rate), Grace()
        self._timers: list[Timer] = []
        self._tf_topics = [node.resolve_topic_name(name) for name in ("/tf_static", "/tf")]
        self.inputs.tf_topics = set(self._tf_topics)
        self._polled = self._advanced = 0
        self._last_stamp, self._upcoming = 0, self._grid.stamp_of(1)
        """Of the last tick that was due when the timeline was advanced, and of the next."""
        self._idle, self._simulated = True, False
        self._clock_moved = self._next_look = 0.0

    def start(self) -> None:
        """Listen and publish."""
        self._timers = [
            self._loop.add_timer(_POLL / NANOSECONDS, self._take_turn),
            self._loop.add_timer(_REVIEW_SECONDS, self._review),
        ]
        self._listen()
        patterns = [topic for topic in self.team.config.topics if "*" in topic]
        self._log.info(
            f"estimating {', '.join(self.team.model.state_names)} at {self.team.config.rate:g} Hz "
            f"({self.team.config.estimator}) from {', '.join([*self.inputs.topics, *patterns]):.500}"
        )

    def stop(self) -> None:
        """Fall silent. The state and the records stay."""
        while self._timers:
            self._loop.remove_timer(self._timers.pop())
        self._inbox.listen({})
        self._sim_clock.release()
        self.timeline.revise()
        self._keeper.save()

    def close(self) -> None:
        """Give up every ROS interface."""
        self.stop()
        self.outputs.close()
        self._diagnostics.close()
        self._mail.close()

    def reconfigure(self, config: Config) -> None:
        """Take new values of the live keys."""
        if (LONE in names_of(config)) != (LONE in self.team.setting.names):
            raise ConfigError("a lone robot cannot become a team while it runs; deactivate and clean up the node first")
        self._configure(config)
        if self._timers:
            self._listen()

    def move_origin(self, datum: list[float], heading: float) -> None:
        """All that was estimated or queued is of the old world, so only the sources' records stay."""
        team = self.team
        records = team.export_records()
        self.timeline.reset()
        team.import_records(records)
        for name in {*team.setting.names, *team.estimators}:
            team.estimator_of(name).start_over()
        self.inputs.origin.move(datum, heading)
        self.publications.await_places(datum)

    def _configure(self, config: Config) -> None:
        self.inputs.configure(only(config, self.team.setting.own))
        self.team.reconfigure(config)
        self.publications.reconfigure()

    def _take_turn(self) -> None:
        """Poll, and set the time of the next poll."""
        if time.monotonic() >= self._next_look:
            self._look_around()
        if self._simulated:
            self._poll(self._sim_clock.now())
            wait = _SIMULATED_POLL
        else:
            # The node's clock is this one, and far dearer to read.
            self._poll(time.time_ns())
            wait = min(max(self._upcoming + self._grace.nanoseconds - time.time_ns(), 0), _POLL)
        self._timers[0].due = time.monotonic() + wait / NANOSECONDS

    def _look_around(self) -> None:
        """For what seldom changes, and is too dear to ask at each tick."""
        self._next_look = time.monotonic() + _LOOK_SECONDS
        self.outputs.look_for_listeners()
        self._simulated = simulated = self._node.get_clock().ros_time_is_active
        self.inputs.checks_clocks = self.timeline.thrifty = not simulated
        self._inbox.patience = math.inf if simulated else max(self.team.config.max_delay, _LEAST_TRANSIT) * NANOSECONDS

    def _poll(self, now: int) -> None:
        grace = 0 if self._simulated else self._grace.nanoseconds
        # Until /clock starts, messages wait in their queues.
        if now:
            # The clock is read first, so whatever was sent before that time is in the queues.
            if now < self._advanced:
                self._keeper.save()
                self._advance(now)
                # A reset by the clock is like a restart, and must not wipe the saved records.
                if not self.team.sources():
                    self._keeper.load()
            read = self.inputs.read
            self._collect(now)
            # The first reading may be for a tick that is already due, under a clock that stands still.
            starting = self._idle and self.inputs.read > read
            if now != self._polled:
                self._polled, self._clock_moved = now, time.monotonic()
            due = max(now - grace, self._advanced)
            if due >= self._upcoming or starting or now - self._advanced > NANOSECONDS:
                self._advance(due)
                self._grace.ticked(self._last_stamp)
            elif time.monotonic() - self._clock_moved > _PAUSED_SECONDS and (revised := self.timeline.revise()):
                self.outputs.publish_state(revised)
                self.outputs.publish_weights(revised.stamp)

    def _collect(self, now: int) -> None:
        arrival = max((now + self._polled) // 2, now - _POLL) if self._polled < now else now
        leapt = now - self._advanced > MAX_LEAD_SECONDS * NANOSECONDS // 2
        messages = self._inbox.drain(arrival)
        if self._mail.topics:
            for letter in self._mail.opened(messages, now):
                self.timeline.add(letter)
            messages = [each for each in messages if each[1] not in self._mail.topics]
        self._examiner.note(messages)
        for _, measurement in self.inputs.take(messages, now):
            # After a stall or a leap of the clock, the backlog is not from the future.
            if leapt and self._advanced and self._advanced + 10 * NANOSECONDS < measurement.stamp <= now + NANOSECONDS:
                self._advance(min(measurement.stamp, now) - 5 * NANOSECONDS)
            self._grace.heard(measurement.stamp, self._polled)
            self.timeline.add(measurement)
            if self.timeline.is_latecomer(measurement.stamp):
                self.outputs.note_latecomer(measurement.source_id)

    def _advance(self, now: int) -> None:
        started, grid, ticks = time.perf_counter(), self._grid, 0
        last = grid.last_due(now)
        self._advanced, self._last_stamp, self._upcoming = now, grid.stamp_of(last), grid.stamp_of(last + 1)
        for tick in self.timeline.iter_advance(now):
            ticks += 1
            is_last = tick.stamp == self._last_stamp
            if is_last or last - grid.tick_of(tick.stamp) < _TICKS_WORTH_PUBLISHING:
                self.outputs.publish(tick)
                self._diagnostics.add(tick)
                if is_last or time.perf_counter() - started < grid.period:
                    self.outputs.publish_weights(tick.stamp)
        self._idle = not ticks
        self._diagnostics.note_ticks(ticks, time.perf_counter() - started, simulated=self._simulated)

    def _review(self) -> None:
        self._listen()
        optional = {*self.inputs.tf_topics, *self.inputs.spare, *self._mail.topics}
        problems = {
            topic: text
            for topic, text in self._inbox.problems.items()
            if not (text.startswith("no publisher") and topic in optional)
        }
        if not self._polled:
            problems["clock"] = "no clock: use_sim_time is set, and nothing has come on /clock"
        elif time.monotonic() - self._clock_moved > 2:
            problems["clock"] = "the clock is paused"
        problems |= self.outputs.problems() if self.inputs.read else {"measurements": "no measurement has arrived yet"}
        if self._advanced:
            self.outputs.publish_calibration(self._last_stamp)
        robots = [name for name in self.team.estimators if name not in self.team.setting.targets]
        self._examiner.review(self.team.config, robots)
        self._diagnostics.report(self.outputs.failures(), problems, self.inputs.read, self._examiner.findings)
        self._keeper.save_if_due()

    def _listen(self) -> None:
        self.inputs.follow_types()
        topics = {}
        if message_class(TF_MESSAGE):
            moving = self.outputs.needs_odometry() or self.inputs.needs_moving_frames()
            topics = dict.fromkeys(self.inputs.follow_transforms(*self._tf_topics, with_moving=moving), TF_MESSAGE)
        graph = dict(self._node.get_topic_names_and_types()) if self.inputs.has_patterns else {}
        if not self.team.setting.own and (grown := with_robots_of(self.team.config, graph)) is not self.team.config:
            self._configure(grown)
        found = {name: kind for name, kinds in graph.items() for kind in kinds if self.inputs.matches(name, kind)}
        topics |= {name: kind for name, kind in found.items() if self._node.count_publishers(name)} | self.inputs.topics
        self._inbox.listen(topics | self._mail.topics)

    def _fresh_inputs(self, config: Config) -> Inputs:
        inputs = Inputs(config, Drops(), lambda _: None, self._resolve, self._published_as, installed_definition)
        inputs.tf_topics = set(self.inputs.tf_topics)
        return inputs

    def _published_as(self, topic: str) -> str | None:
        kinds = {publisher.topic_type for publisher in self._node.get_publishers_info_by_topic(topic)}
        return str(kinds.pop()) if len(kinds) == 1 else None

    def _resolve(self, topic: str) -> str:
        try:
            return str(self._node.resolve_topic_name(topic))
        except (RuntimeError, ValueError):
            raise ConfigError(f"{topic!r:.200} is not a topic name; use letters, digits, _ and /") from None
