"""What is published of an estimator, topic by topic. The node and `srwo replay --bag` both write these."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from srwo_ros.config.schema import Config
from srwo_ros.config.sources import kind_of, sources_in_use
from srwo_ros.core.estimators.base import Estimator
from srwo_ros.core.estimators.estimate import Estimate
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.frames.origin import Origin
from srwo_ros.frames.pose import Pose
from srwo_ros.frames.tree import Frames
from srwo_ros.messages.acceleration import ACCELERATION, encode_acceleration
from srwo_ros.messages.fixes import NAV_SAT_FIX, encode_fix
from srwo_ros.messages.markers import MARKERS
from srwo_ros.messages.odometry import ODOMETRY, encode_odometry
from srwo_ros.messages.own import CALIBRATION, STATE, WEIGHTS, encode_calibration, encode_state, encode_weights
from srwo_ros.messages.transforms import TF_MESSAGE, encode_links
from srwo_ros.outputs.acceleration import Acceleration
from srwo_ros.outputs.first_fix import FirstFix
from srwo_ros.outputs.markers import Markers
from srwo_ros.outputs.odometry import Drift, SmoothOdometry
from srwo_ros.outputs.spatial import UNKNOWN_TWIST, Covariance, TwelveAxes, is_spatial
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
        self._drift = Drift()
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
        self._follow_clock(stamp)
        self.watchdog.add(stamp, estimate.source_ids)
        if _FILTERED not in self.types:
            return
        pose, twist = self._axes.pose_and_twist(estimate)
        pose_covariance, twist_covariance = self._axes.covariances(estimate)
        smooth, is_blind = self._smooth, self.watchdog.has_expired
        if smooth and is_blind:
            smooth.hold(stamp)
        elif smooth:
            before, seconds = smooth.pose, smooth.add(stamp, pose, twist, estimate.travel)
            self._drift.add(before, smooth.pose, twist_covariance, seconds)
        elif placed and frames.world == frames.odom:
            pose = self._pose_in_odom(estimate, pose, twist)
        if is_blind:
            twist, twist_covariance = UNKNOWN_TWIST

        world, base = frames.world, frames.output_base
        if wanted(TF) and (links := self._links(stamp, pose if placed else None)):
            yield TF, encode_links([(*link[:3], link[3].numbers()) for link in links])
        if smooth and wanted(_LOCAL):
            local = smooth.pose.numbers(), self._drift.covariance
            yield _LOCAL, encode_odometry(stamp, frames.odom, base, *local, twist, twist_covariance)
        if placed and wanted(_FILTERED):
            filtered = pose.numbers(), pose_covariance
            yield _FILTERED, encode_odometry(stamp, world, base, *filtered, twist, twist_covariance)
        if placed and wanted(_ACCELERATION):
            (change := self._acceleration).add(stamp, np.array(twist), np.array(twist_covariance))
            yield _ACCELERATION, encode_acceleration(stamp, base, change.values, change.covariance)
        if placed and _FIX in self.types and wanted(_FIX) and self._origin.datum:
            yield _FIX, self._fix(stamp, pose, pose_covariance)
        if placed and wanted("markers") and (markers := self.markers.encode(estimate, world, pose, pose_covariance)):
            yield "markers", markers

    def _follow_clock(self, stamp: int) -> None:
        if stamp < self._stamp:
            # The clock went back, and the estimator has started again.
            self.follow_estimate()
            self.watchdog = Watchdog()
        self._stamp = stamp

    def _pose_in_odom(self, estimate: Estimate, estimated: Pose, twist: Sequence[float]) -> Pose:
        """REP-105 has odom continuous, so the pose follows the estimate's jumps only where a source reads the pose."""
        odometry = self._in_odom = self._in_odom or SmoothOdometry(estimated)
        read = frozenset() if self.config.frames.smooth_odom else self._estimator.states_read()
        if self.watchdog.has_expired:
            odometry.hold(self._stamp)
        elif "x" in read or "y" in read or "vx" not in self._names:
            odometry.pose = estimated
        else:
            odometry.add(self._stamp, estimated, twist, estimate.travel)
            x, y, z = odometry.pose.translation
            rotation = estimated.rotation if "yaw" in read else odometry.pose.rotation
            odometry.pose = Pose((x, y, estimated.translation[2] if "z" in read else z), rotation)
        return odometry.pose

    def _fix(self, stamp: int, pose: Pose, covariance: Covariance) -> bytes:
        origin = self._origin
        turned = origin.to_world.T @ np.reshape(covariance, (6, 6))[:3, :3] @ origin.to_world
        return encode_fix(stamp, self._frames.output_base, origin.to_geodetic(np.array(pose.translation)), turned)

    def _links(self, stamp: int, pose: Pose | None) -> list[tuple[int, str, str, Pose]]:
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
