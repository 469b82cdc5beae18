"""The recent history of one link of /tf."""

from bisect import bisect_left

from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.frames.pose import Pose, pose_of
from srwo_ros.frames.transform import is_usable
from srwo_ros.messages.transforms import Link, Links

STALE = NANOSECONDS
"""How far beyond its first and last transform a moving link still stands."""
_KEPT = 2000
"""The least number of transforms that is kept. At most there are twice as many."""


class Joint:
    """It has no `stamps` until the link to `child` has been heard."""

    def __init__(self, child: str) -> None:
        self._child, self.parent = child, ""
        self.stamps: list[int] = []
        self._poses: list[Pose] = []

    def take_from(self, links: Links) -> None:
        """Take what the next message of /tf says of it."""
        for number in links.by_child.get(self._child, ()):
            if is_usable((link := links.link(number)).numbers):
                self._add(link)

    def _add(self, link: Link) -> None:
        """With another parent, or a clock that has gone back, the history starts again."""
        if self.stamps and (self.parent != link.parent or self.stamps[-1] > link.stamp + STALE):
            self.stamps, self._poses = [], []
        if not self.stamps or self.stamps[-1] < link.stamp:
            self.parent = link.parent
            self.stamps.append(link.stamp)
            self._poses.append(pose_of(link.numbers))
        if len(self.stamps) > 2 * _KEPT:
            del self.stamps[:_KEPT], self._poses[:_KEPT]

    def at(self, stamp: int, most: float) -> Pose:
        """Interpolated. Beyond the last transform, it goes on to `most` times the last interval from its start."""
        stamps = self.stamps
        after = min(max(bisect_left(stamps, stamp), 1), len(stamps) - 1)
        share = (stamp - stamps[after - 1]) / max(stamps[after] - stamps[after - 1], 1)
        return self._poses[after - 1].towards(self._poses[after], min(max(share, 0.0), most))
