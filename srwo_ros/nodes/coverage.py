"""Which states of each robot nothing observes."""

from srwo_ros.core.estimators.observability import ObservabilityWatch
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.team.team import Team, Tick


class Coverage:
    """One robot's sources cannot show what a sighting observes, so a robot that has just had one is let off."""

    def __init__(self, team: Team) -> None:
        self._team, self._stamp = team, 0
        self._watches: dict[str, ObservabilityWatch] = {}
        self._present: list[str] = []
        self._sighted_at: dict[str, int] = {}

    def add(self, tick: Tick) -> None:
        """Take the next tick."""
        team, self._stamp = self._team, tick.stamp
        self._present = [name for name in tick.robots if name not in team.setting.targets]
        for name in self._present:
            if name not in self._watches:
                self._watches[name] = ObservabilityWatch(team.estimators[name].model, team.rate)
            self._watches[name].add(tick.robots[name])
        for each in tick.sighted:
            if each.is_used:
                self._sighted_at[team.setting.owner_of(each.source_id)] = tick.stamp
                if each.target in self._watches:
                    self._sighted_at[each.target] = tick.stamp
        # A peer learns that it was sighted only from the letter.
        if team.post.rumours:
            last_letter = max(stamp for stamp, _ in team.post.rumours.values())
            self._sighted_at[team.setting.own] = max(last_letter, self._sighted_at.get(team.setting.own, 0))

    def lost(self) -> list[str]:
        """The states of each robot that has any, in words."""
        texts = []
        for name in self._present:
            watch, sighted_at = self._watches[name], self._sighted_at.get(name)
            if sighted_at is not None and 0 <= self._stamp - sighted_at < watch.window * NANOSECONDS:
                continue
            if states := ", ".join(watch.lost()):
                texts.append(f"{states} of {name}" if name else states)
        return texts
