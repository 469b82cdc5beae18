"""What is published of an estimator, topic by topic. The node and `srwo replay --bag` both write these."""

from collections.abc import Callable, Iterator

import numpy as np

from srwo_ros.config.schema import Config
from srwo_ros.config.sources import kind_of, sources_in_use
from srwo_ros.core.arrays import Floats
from srwo_ros.core.estimators.base import Estimator
from srwo_ros.core.estimators.estimate import Estimate
from srwo_ros.core.limits import UNKNOWN_VARIANCE
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.frames.origin import Origin
from srwo_ros.frames.transform import Transform
from srwo_ros.frames.tree import Frames
from srwo_ros.messages.acceleration import ACCELERATION, encode_acceleration
from srwo_ros.messages.fixes import NAV_SAT_FIX, encode_fix
from srwo_ros.messages.markers import MARKERS
from srwo_ros.messages.odometry import ODOMETRY, encode_odometry
from srwo_ros.messages.own import CALIBRATION, STATE, WEIGHTS, encode_calibration, encode_state, encode_weights
from srwo_ros.messages.transforms import TF_MESSAGE, encode_links
from srwo_ros.outputs.derived import Acceleration, SmoothOdometry
from srwo_ros.outputs.first_fix import FirstFix
from srwo_ros.outputs.markers import Markers
from srwo_ros.outputs.spatial import TwelveAxes, is_spatial, pose_of
from srwo_ros.outputs.view import RobotView
from srwo_ros.outputs.watchdog import Watchdog

TF = "/tf"
_LEARNED = ("calibration", "placement")
_FILTERED, _LOCAL, _ACCELERATION, _FIX = "odometry/filtered", "odometry/local", "accel/filtered", "gps/filtered"
_TRANSIT_SECONDS = 0.1
"""By default world -> odom is dated ahead by one tick and this much, so that it stands until the next has arrived."""

Wanted = Callable[[str], bool]
Messages = Iterator[tuple[str, bytes]]


class Publication:
    """`types` is by topic. In a recording that stands `alone`, no other node has a link of TF."""

    def __init__(
        self, config: Config, estimator: Estimator | RobotView, frames: Frames, origin: Origin, *, alone: bool
    ) -> None:
        self.config, self._estimator, self._frames, self._origin, self._alone = config, estimator, frames, origin, alone
        self._names = names = estimator.model.state_names
        self.first_fix, self._axes, self.markers = (
            FirstFix(config, estimator.model),
            TwelveAxes(names),
            Markers(estimator),
        )
        self._smooth = SmoothOdometry() if config.frames.smooth_odom and frames.world != frames.odom else None
        """odom -> base, where that is published beside world -> odom."""
        self._in_odom: SmoothOdometry | None = None
        """odom -> base, where odom is the world. It starts from the estimate."""
        self._acceleration, self.watchdog, self._stamp = Acceleration(), Watchdog(), 0
        self.has_odometry = True
        """A target has no odom frame, so its base hangs from the world."""
        self.problem = ""
        """Why no transform is being published, when one should be."""
        self.types = {"state": STATE, "weights": WEIGHTS} | dict.fromkeys(_LEARNED, CALIBRATION)
        if is_spatial(names):
            self.types |= {_FILTERED: ODOMETRY.name, _ACCELERATION: ACCELERATION}
            self.types |= {TF: TF_MESSAGE, "markers": MARKERS} | ({_LOCAL: ODOMETRY.name} if self._smooth else {})
            if config.datum or any(kind_of(source).is_fix for source in sources_in_use(config).values()):
                self.types[_FIX] = NAV_SAT_FIX.name

    def needs_odometry(self) -> bool:
        """Whether another node's odom -> base has to be heard."""
        frames = self._frames
        ours = TF in self.types and self.config.frames.publish_tf and self.has_odometry and not self._smooth
        return ours and frames.world_is_configured and frames.world != frames.odom

    def state(self, estimate: Estimate) -> bytes:
        """The message of `state`."""
        return encode_state(estimate.stamp, self._frames.world, self._names, estimate.state, estimate.covariance)

    def weights(self, stamp: int) -> bytes:
        """That of `weights`: the sources as they stand now."""
        return encode_weights(stamp, self._frames.world, self._estimator.sources())

    def calibration(self, stamp: int, wanted: Wanted) -> Messages:
        """Those of `calibration` and `placement` that are wanted."""
        for topic, learned in zip(_LEARNED, (self._estimator.calibrations, self._estimator.placements), strict=True):
            if wanted(topic):
                yield topic, encode_calibration(stamp, self._frames.world, learned())

    def follow_estimate(self) -> None:
        """The estimate has been moved or reset, and a pose in a world of odom has to go with it."""
        self._in_odom = None
        if self._smooth:
            self._smooth.forget_travel()

    def poses(self, estimate: Estimate, wanted: Wanted) -> Messages:
        """Take the next tick, and give the messages of those other topics that are wanted."""
        placed, frames, stamp = self.first_fix.has_come(estimate), self._frames, estimate.stamp
        if stamp < self._stamp:
            # The clock went back, and the estimator has started again.
            self.follow_estimate()
            self.watchdog = Watchdog()
        self._stamp = stamp
        self.watchdog.add(stamp, estimate.source_ids)
        if _FILTERED not in self.types:
            return
        values, covariance = self._axes.values(estimate), self._axes.covariance(estimate)
        pose = pose_of(values)
        smooth = self._smooth
        if smooth and self.watchdog.has_expired:
            smooth.hold(stamp)
        elif smooth:
            smooth.add(stamp, values, covariance, pose.rotation, estimate.travel)
        elif placed and frames.world == frames.odom:
            pose = self._pose_in_odom(values, covariance, pose, estimate.travel)
        if self.watchdog.has_expired:
            values[6:] = covariance[6:] = covariance[:, 6:] = 0
            covariance[6:, 6:] = UNKNOWN_VARIANCE * np.eye(6)

        topics = {topic for topic in list(self.types)[2 + len(_LEARNED) :] if wanted(topic)}
        if TF in topics and (links := self._links(stamp, pose if placed else None)):
            yield TF, encode_links([(*link[:3], link[3].numbers()) for link in links])
        if smooth and _LOCAL in topics:
            own = covariance.copy()
            own[:6, :6] = smooth.covariance
            yield _LOCAL, self._odometry(stamp, frames.odom, smooth.pose, values, own)
        if placed:
            yield from self._in_world(estimate, topics, values, covariance, pose)

    def _pose_in_odom(
        self, values: Floats, covariance: Floats, estimated: Transform, travel: Floats | None
    ) -> Transform:
        """REP-105 has odom continuous, so the pose follows the estimate's jumps only where a source reads the pose."""
        odometry = self._in_odom = self._in_odom or SmoothOdometry(estimated)
        read = frozenset() if self.config.frames.smooth_odom else self._estimator.states_read()
        if self.watchdog.has_expired:
            odometry.hold(self._stamp)
        elif "x" in read or "y" in read or "vx" not in self._names:
            odometry.pose = estimated
        else:
            odometry.add(self._stamp, values, covariance, estimated.rotation, travel)
            rotation = estimated.rotation if "yaw" in read else odometry.pose.rotation
            translation = np.where([False, False, "z" in read], estimated.translation, odometry.pose.translation)
            odometry.pose = Transform(rotation, translation)
        return odometry.pose

    def _in_world(
        self, estimate: Estimate, topics: set[str], values: Floats, covariance: Floats, pose: Transform
    ) -> Messages:
        stamp, frames, origin = estimate.stamp, self._frames, self._origin
        if _FILTERED in topics:
            yield (
                _FILTERED,
                self._odometry(stamp, frames.world, pose, values, covariance),
            )
        if _ACCELERATION in topics:
            (change := self._acceleration).add(stamp, values[6:], covariance[6:, 6:])
            yield (
                _ACCELERATION,
                encode_acceleration(stamp, frames.output_base, change.values, change.covariance),
            )
        if _FIX in topics and origin.datum:
            spread = origin.to_world.T @ covariance[:3, :3] @ origin.to_world
            yield _FIX, encode_fix(stamp, frames.output_base, origin.to_geodetic(pose.translation), spread)
        if "markers" in topics and (markers := self.markers.encode(estimate, frames.world, pose, covariance)):
            yield "markers", markers

    def _odometry(self, stamp: int, frame: str, pose: Transform, values: Floats, covariance: Floats) -> bytes:
        base = self._frames.output_base
        return encode_odometry(stamp, frame, base, pose.numbers(), covariance[:6, :6], values[6:], covariance[6:, 6:])

    def _links(self, stamp: int, pose: Transform | None) -> list[tuple[int, str, str, Transform]]:
        """By REP-105: odom -> base, world -> odom when another node owns the first, or both."""
        frames, keys, self.problem = self._frames, self.config.frames, ""
        # A world that was only adopted, such as AMCL's map, already has an owner.
        if not self._alone and not (keys.publish_tf and (frames.world_is_configured or frames.world == frames.odom)):
            return []
        links = [(stamp, frames.odom, frames.output_base, self._smooth.pose)] if self._smooth else []
        if pose is None:
            return links
        if not self._smooth and (self._alone or frames.world == frames.odom or not self.has_odometry):
            return [(stamp + round((keys.time_offset or 0) * NANOSECONDS), frames.world, frames.output_base, pose)]
        if odometry := self._smooth.pose if self._smooth else frames.odometry(stamp):
            lead = 1 / self.config.rate + _TRANSIT_SECONDS if keys.time_offset is None else keys.time_offset
            correction = pose.then(odometry.inverse())
            return [*links, (stamp + round(lead * NANOSECONDS), frames.world, frames.odom, correction)]
        self.problem = (
            f"no {frames.odom} -> {frames.base} on /tf, so {frames.world} -> {frames.odom} is not published; "
            "start the node that owns it, or set frames.smooth_odom"
        )
        return []
