"""The plain filter, run again with what the winning hypothesis found."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.filter import faults, history, tape
from srwo_ros.core.filter.calibration import Block
from srwo_ros.core.filter.channels import Channel
from srwo_ros.core.filter.description import Member
from srwo_ros.core.filter.history import ChannelKey
from srwo_ros.core.filter.hypothesis import Hypothesis
from srwo_ros.core.filter.layout import Layout
from srwo_ros.core.filter.nominal import NominalFilter
from srwo_ros.core.filter.tape import Reel
from srwo_ros.core.hindsight.follower import Follower
from srwo_ros.core.hindsight.reel import ReelPlayer
from srwo_ros.core.limits import UNKNOWN_VARIANCE
from srwo_ros.core.models.body import POSITION
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.quantity import Quantity

_SEARCHED_HEADING, _FOUND_HEADING = (math.pi / tuning.SEARCHED_HEADINGS) ** 2 / 2, 0.1**2
"""The variances above which a heading is only one of those that were tried, and below which it has been found."""

Spans = dict[ChannelKey, list[list[float]]]
"""By channel, the first stamp of each fault and the first after it, which is infinite if it never ended."""


def fault_spans(events: Sequence[history.Event]) -> Spans:
    """Those of the faults in a hypothesis's history."""
    spans: Spans = {}
    for event in events:
        if isinstance(event, history.FaultEdge):
            if event.begins:
                spans.setdefault(event.channel, []).append([event.stamp, math.inf])
            else:
                spans[event.channel][-1][1] = event.stamp
    return spans


def with_jumps_dated(events: Sequence[history.Event]) -> list[history.Event]:
    """A fault that ended with the estimate giving way to it was a jump of the robot, at the time when it began."""
    kept: list[history.Event] = []
    for event in events:
        if isinstance(event, history.Widening) and event.is_jump and kept and _ends_fault(kept[-1], event):
            kept.pop()
            onset = next(
                each for each in reversed(kept) if isinstance(each, history.FaultEdge) and each.channel == event.channel
            )
            kept = [*(each for each in kept if each is not onset), event._replace(stamp=onset.stamp)]
        else:
            kept.append(event)
    return kept


def _ends_fault(event: history.Event, jump: history.Widening) -> bool:
    return isinstance(event, history.FaultEdge) and event == (jump.stamp, jump.channel, False)


class Rerun(NominalFilter, Follower):
    """One filter that leaves out the winner's faulty readings, makes its changes, and has its wide priors at once."""

    def __init__(
        self, model: MotionModel, beginning: tape.Beginning, ending: tape.Ending, members: Sequence[Member]
    ) -> None:
        super().__init__(model, beginning.start, beginning.known)
        events, self._learned, self._members = with_jumps_dated(ending.events), ending.learned, members
        self._adopted = {each.block for each in events if isinstance(each, history.Adoption)}
        self._overthrows = [each for each in events if isinstance(each, history.Overthrow)]
        changes = [each for each in events if isinstance(each, history.Change | history.Recalibration)]
        self.follow(sorted(changes, key=lambda each: each.stamp), fault_spans(events))
        self._has_crowd = False

    def last_fix(self) -> int | None:
        """A crowd is not followed source by source, so a run that has one is taken to have no outage."""
        return None if self._has_crowd else super().last_fix()

    def refine_heading(self, reels: Iterable[Reel]) -> None:
        """Start a heading that was searched for where the readings then moved it, or the first stretch is bent."""
        yaws = [element for element, each in enumerate(self.model.quantities) if each is Quantity.HEADING]
        searches = [each for each in self.changes if isinstance(each, history.Renewal) and each.priors.keys() & yaws]
        if len(yaws) != 1 or not searches or (prior := searches[0].priors[yaws[0]]).variance < _SEARCHED_HEADING:
            return
        probe, (yaw,), turned = self.copy(), yaws, 0.0
        for _ in probe._ticks(reels):
            turned, probe.corrections[yaw] = turned + probe.corrections[yaw], 0.0
            if probe.stamp > searches[0].stamp and probe.hypotheses[0].kalman.covariance[yaw, yaw] < _FOUND_HEADING:
                break
        found = searches[0]._replace(priors={**searches[0].priors, yaw: prior._replace(mean=prior.mean + turned)})
        self.changes = [found if each is searches[0] else each for each in self.changes]

    def _ticks(self, reels: Iterable[Reel]) -> Iterator[int]:
        for player in map(ReelPlayer, reels):
            for _ in range(player.ticks):
                yield player.play_tick(self)

    def begin_block(self, hypothesis: Hypothesis, block: Block, layout: Layout) -> None:
        super().begin_block(hypothesis, block, layout)
        # A wide prior starts at what was learned, to linearise there. A narrow one would count the readings twice.
        for key in block.keys if block in self._adopted else ():
            element = layout.index[key]
            hypothesis.kalman.fade(element, 1.0, block.wide**2)
            if key in self._learned:
                hypothesis.kalman.mean[element] = self._learned[key].mean

    def make(self, change: history.Change | history.Recalibration) -> None:
        if isinstance(change, history.Recalibration):
            self.forget_calibration(self.hypotheses[0])
        else:
            super().make(change)

    def on_unknown(self, channel: Channel) -> bool:
        element = channel.body.elements[POSITION]
        is_placed = self.hypotheses[0].kalman.covariance[element, element] <= UNKNOWN_VARIANCE / 4
        return channel.quantity is not Quantity.RANGE or is_placed

    def on_gross(self, channel: Channel) -> None:
        """It has no rivals, so it must not lock out what the winner believed."""
        if not self.was_rejected and faults.unconfirmed_for(self, channel) > tuning.WINDOW_SECONDS:
            faults.widen(self, self.hypotheses[0], channel, is_jump=False)

    def play(self, entry: tape.Entry | tuple[str, int]) -> None:
        """Any but a reading or a prediction. A source that joins comes as its name and its place in `members`."""
        match entry:
            case tape.CrowdUpdate():
                self._take_crowd(entry)
            case tape.Skip(stamp):
                self.skip_to(stamp)
            case tape.Leaving(source_ids):
                self.leave(source_ids)
            case tape.Placing(state, covariance):
                self.place(state, covariance)
            case (str(source_id), int(place)):
                self.join(source_id, self._members[place])

    def _take_crowd(self, update: tape.CrowdUpdate) -> None:
        overthrow = next((each for each in self._overthrows if each.stamp <= update.stamp <= each.end), None)
        if update.is_challenger_s != bool(overthrow):
            return
        leader, self._has_crowd = self.hypotheses[0], True
        if overthrow and overthrow.stamp == update.stamp:
            self.put(leader, update.summary.state, UNKNOWN_VARIANCE / 8 * np.eye(len(update.summary.state)))
        self.take_summary(leader, update.summary)
