"""Whether the result of a run can be believed."""

from array import array
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from srwo_ros.core.estimators.estimate import Estimate, SourceStatus
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.team.team import is_placed
from srwo_ros.diagnosis.finding import Finding
from srwo_ros.diagnosis.judge import Trial
from srwo_ros.diagnosis.relations.travel import deviation_of, is_absolute
from srwo_ros.diagnosis.series import Curve, middle
from srwo_ros.replay.history import FaultHistory

CONSISTENT, DOUBTFUL, UNCHECKED = "consistent", "doubtful", "unchecked"
_SPACING = NANOSECONDS // 5
_LEVER, _DEVIATIONS = 1.0, 4.0
_NOTABLE_SHARE, _UNEXPLAINED_SHARE = 0.2, 0.3
_FEW_OVERRULINGS, _FEW_DROPS = 5, 20
_INTENDED = {"duplicate", "superseded", "banned", "not_its_own", "warm_up", "no_reading", "no_cooperation"}


class Verdict(NamedTuple):
    """One of the three words, and why."""

    word: str
    text: str


class Track:
    """The estimate's place, a few times a second. The origin may be another robot's first fix.

    One that `needs_place`, to be of use beside others or a map, counts only once it has one.
    """

    def __init__(self, names: Sequence[str], *, has_own_origin: bool = True, needs_place: bool = False) -> None:
        self._has_own_origin, self._needs_place = has_own_origin, needs_place
        self._axes = [names.index(name) for name in "xy"] if {*"xy"} <= {*names} else []
        self._stamps, self._figures = array("q"), array("d")

    @property
    def is_lost(self) -> bool:
        """Whether it needs a place and never had one."""
        return self._needs_place and not self._stamps

    def add(self, estimate: Estimate) -> None:
        """Take the next tick."""
        if self._needs_place and not is_placed(estimate):
            return
        if self._axes and (not self._stamps or estimate.stamp >= self._stamps[-1] + _SPACING):
            x, y = self._axes
            self._stamps.append(estimate.stamp)
            self._figures.extend((estimate.state.item(x), estimate.state.item(y)))

    def contradiction(self, curve: Curve, start: int) -> str:
        """Of a track whose times count from the stamp `start`. One that is not in use may be in any frame."""
        x, y = np.array(self._figures).reshape(-1, 2).T
        theirs = curve.at((np.array(self._stamps) - start) / NANOSECONDS)
        if (known := np.isfinite(theirs)).sum() < 10:
            return ""
        ours, theirs = (x + 1j * y)[known], theirs[known]
        if not curve.series.used:
            ours, theirs = ours - ours.mean(), theirs - theirs.mean()
            ours = ours * np.exp(1j * np.angle(np.vdot(ours, theirs)))
        elif curve.series.kind.is_fix and not self._has_own_origin:
            ours = ours + complex(middle((theirs - ours).real), middle((theirs - ours).imag))
        gaps, own = np.abs(ours - theirs), max(deviation_of(curve.series), curve.white)
        off = gaps > _LEVER + _DEVIATIONS * own
        text = f"the track is about {middle(gaps[off]):.2g} m from {curve.series.name} for {off.mean():.0%} of the time"
        return text * bool(off.mean() > _NOTABLE_SHARE)


class Run(NamedTuple):
    """What a replay came to for one `robot`. `trial` is of the configuration that it had.

    `blamed` has the robots and the markers of the whole run that have a fault.
    """

    robot: str
    blamed: Collection[str]
    trial: Trial | None
    findings: Sequence[Finding]
    has_remedies: bool
    track: Track
    history: FaultHistory
    sources: Sequence[SourceStatus]
    overrulings: int
    seconds: float
    drops: Mapping[str, Mapping[str, int]]


def verdict_on(run: Run) -> Verdict:
    """It is doubtful if anything is left unexplained, and unchecked if nothing could have been."""
    if doubts := list(dict.fromkeys(_doubts(run))):
        return _doubtful(doubts)
    accounts = run.trial.accounts if run.trial else []
    compared = [
        each for each in accounts if len({party.device for party, _ in each.parties if not party.config.command}) > 1
    ]
    is_confirmed = len(run.sources) > 1 and any(
        each.status == "trusted" and each.reason != UNCHECKED for each in run.sources
    )
    if is_confirmed or any(each.gain > 1 for each in compared) or _sightings(run)[0]:
        exception = ", but for the faults that are named" if run.blamed else ""
        return Verdict(CONSISTENT, "the sources agree with one another" + exception)
    return Verdict(UNCHECKED, "no source could be checked against another, so the result is only as good as they are")


def joined(verdicts: Mapping[str, Verdict]) -> Verdict:
    """That on all the robots, from each one's."""
    if len(verdicts) == 1:
        return next(iter(verdicts.values()))
    if doubts := [text for word, text in verdicts.values() if word == DOUBTFUL]:
        return _doubtful(list(dict.fromkeys(doubts)))
    if unchecked := [name for name, each in verdicts.items() if each.word == UNCHECKED]:
        return Verdict(UNCHECKED, f"nothing could have contradicted {', '.join(unchecked):.300}")
    return max(verdicts.values(), key=lambda each: len(each.text))


def _doubtful(doubts: Sequence[str]) -> Verdict:
    return Verdict(DOUBTFUL, "; ".join(doubts[:3]) + f"; and {len(doubts) - 3} more" * (len(doubts) > 3))


def _sightings(run: Run) -> tuple[int, int]:
    """Of those by or of the robot: how many were used, and how many were not although neither party has a fault."""
    used = unexplained = 0
    for (observer, target, is_used), count in run.history.sighted.items():
        if run.robot in (observer, target):
            used += count * is_used
            unexplained += count * (not is_used and observer not in run.blamed and target not in run.blamed)
    return used, unexplained


def _doubts(run: Run) -> Iterator[str]:
    whom = run.robot or "the robot"
    if run.track.is_lost:
        yield f"{whom} never found out where it is"
    used, unexplained = _sightings(run)
    if unexplained > _UNEXPLAINED_SHARE * used + _FEW_DROPS:
        yield f"many sightings by or of {whom} did not fit, and nobody could be blamed"
    for each in run.findings:
        name, kind = each.source or each.topic, each.kind.replace("_", " ")
        if not each.certain:
            yield f"{name} may have a mistake ({kind}) that the log cannot settle"
        elif each.remedy and not run.has_remedies:
            yield f"{name} has a mistake ({kind}) that this run does not mend"
    ticks = {each.source_id: each.tick_count for each in run.sources}
    for name, reasons in run.drops.items():
        if sum(count for why, count in reasons.items() if why not in _INTENDED) > ticks.get(name, 0) + _FEW_DROPS:
            yield f"many of the readings of {name} had to be dropped"
    if run.trial:
        yield from _left_over(run.trial, run.track)
    for name, episodes in run.history.conflicts().items():
        if (
            name in ticks
            and sum(each.end - each.start for each in episodes) > _NOTABLE_SHARE * run.seconds * NANOSECONDS
        ):
            yield f"{name} was long in a conflict: nothing could say who was wrong, or the model does not fit"
    if run.overrulings > _FEW_OVERRULINGS and len(run.sources) > 1:
        yield f"the sources overruled the estimate {run.overrulings} times"


def _left_over(trial: Trial, track: Track) -> Iterator[str]:
    agreeing = (each for each in trial.accounts if each.gain > 1 and len({own.device for own, _ in each.parties}) > 1)
    borne_out = {(series, names[0]) for each in agreeing for series, names in each.parties}
    # What is only unusual, such as reversing at speed, is no misfit once another source bears it out.
    for account in trial.misfits:
        if account.is_presumed and (account.parties[0][0], account.parties[0][1][0]) in borne_out:
            continue
        names = list(dict.fromkeys(party.name for party, _ in account.parties))
        yield " and ".join(names) + (" do not fit one another" if names[1:] else " reads what no vehicle does")
    # With no datum, the run's origin is the first fix that it took.
    fixes = [each for each in trial.tracks if each.series.kind.is_fix and each.series.used and not trial.config.datum]
    origin = min(fixes, key=lambda each: each.times[0]).totals[0] if fixes else 0
    for curve in trial.tracks:
        if curve.names == ("x", "y") and is_absolute(curve.series) and curve.series.name in trial.config.sources:
            placed = replace(curve, totals=curve.totals - origin * (curve in fixes))
            yield from filter(None, [track.contradiction(placed, trial.evidence.start)])
