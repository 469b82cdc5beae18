"""Which states of each robot nothing observes."""

from srwo_ros.core.estimators.observability import ObservabilityWatch
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.team.team import Team, Tick

_MOST_UNSEEN = 25


class Coverage:
    """One robot's sources cannot show what a sighting observes, so a robot that has just had one is let off."""

    def __init__(self, team: Team) -> None:
        self._team, self._stamp = team, 0
        self._watches: dict[str, ObservabilityWatch] = {}
        self._unseen: list[Tick] = []
        self._present: list[str] = []
        self._sighted_at: dict[str, int] = {}

    def add(self, tick: Tick) -> None:
        """Take the next tick. Many in a row cost far less than each on its own, so they wait until they are needed."""
        for name in tick.robots:
            if name not in self._watches and name not in self._team.setting.targets:
                self._watches[name] = ObservabilityWatch(self._team.estimators[name].model, self._team.rate)
        self._unseen.append(tick)
        if len(self._unseen) >= _MOST_UNSEEN:
            self._catch_up()

    def _catch_up(self) -> None:
        ticks, self._unseen = self._unseen, []
        for tick in ticks:
            self._take(tick)
        # A peer learns that it was sighted only from the letter.
        if rumours := self._team.post.rumours:
            own, last_letter = self._team.setting.own, max(stamp for stamp, _ in rumours.values())
            self._sighted_at[own] = max(last_letter, self._sighted_at.get(own, 0))

    def _take(self, tick: Tick) -> None:
        team, self._stamp = self._team, tick.stamp
        self._present = [name for name in tick.robots if name not in team.setting.targets]
        for name in self._present:
            self._watches[name].add(tick.robots[name])
        for each in tick.sighted:
            if each.is_used:
                self._sighted_at[team.setting.owner_of(each.source_id)] = tick.stamp
                if each.target in self._watches:
                    self._sighted_at[each.target] = tick.stamp

    def lost(self) -> list[str]:
        """The states of each robot that has any, in words."""
        self._catch_up()
        texts = []
        for name in self._present:
            watch, sighted_at = self._watches[name], self._sighted_at.get(name)
            if sighted_at is not None and 0 <= self._stamp - sighted_at < watch.window * NANOSECONDS:
                continue
            if states := ", ".join(watch.lost()):
                texts.append(f"{states} of {name}" if name else states)
        return texts
