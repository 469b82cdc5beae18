"""What an observer of a team can say of its sources, and what it saves of them."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from srwo_ros.core import tuning
from srwo_ros.core.copying import shallow_copy
from srwo_ros.core.estimators.calibration import known_figures
from srwo_ros.core.estimators.estimate import Calibration, SourceStatus
from srwo_ros.core.limits import MAX_SOURCES
from srwo_ros.core.models.sensor import Source
from srwo_ros.core.periods import NANOSECONDS
from srwo_ros.core.team.bank import TeamBank
from srwo_ros.core.team.blame import FEW_READINGS, SLIPPING, Blame
from srwo_ros.core.team.layout import OFFSET, SCALE, SKID
from srwo_ros.core.team.readings import robot_of, source_for
from srwo_ros.core.team.roster import Learned

_TERMS = {"scale": SCALE, "offset": OFFSET, "skid": SKID}
_LARGEST = 1e6
_LEARNED_SHARE = 0.8


class _Record(NamedTuple):
    weight: float
    ticks: int
    first_seen: int
    last_seen: int
    is_checked: bool


class Records:
    """`overrides` says which sources the operator has `trusted` or `banned`. `blames` are those that last."""

    def __init__(self) -> None:
        self.overrides: Mapping[str, str] = {}
        self.blames: list[Blame] = []
        self.answered: dict[str, bool] = {}
        """Whether the last sighting of a peer by each source was used, which is known only ticks later."""
        self._records: dict[str, _Record] = {}
        self._scores: Mapping[str, float] = {}
        self._borne: Mapping[str, int] = {}
        """For each that is suspected, the ticks that have borne that out."""
        self._stamp = 0

    def copy(self) -> "Records":
        """One that later ticks leave alone."""
        twin = shallow_copy(self)
        twin._records, twin.answered = dict(self._records), dict(self.answered)
        return twin

    def note(
        self, stamp: int, bank: TeamBank, heard: Iterable[str], used: Mapping[str, bool], blames: list[Blame]
    ) -> dict[str, list[tuple[str, float, float]]]:
        """Take a tick. Returns, by robot, the ID, the weight and the score of each source that was heard in it."""
        self._stamp, held = stamp, [each for each in blames if each.lasts and each.score < 0.5]
        borne = {each.name: self._borne.get(each.name, 0) + each.is_fresh for each in held}
        # A doubt that lifts for a moment does not start the count again.
        self._borne = {name: count - 1 for name, count in self._borne.items() if count > 1} | borne
        self._borne = {name: min(count, 3 * FEW_READINGS) for name, count in self._borne.items()}
        self.blames = [each for each in held if each.reason == SLIPPING or borne[each.name] >= FEW_READINGS]
        self._scores = {each.name: each.score for each in sorted(blames, key=lambda each: -each.score) if each.lasts}
        found: dict[str, list[tuple[str, float, float]]] = {}
        for source_id in sorted(heard):
            score, last = self._scores.get(source_id, 1.0), self._records.get(source_id)
            weight = score * used.get(source_id, self.answered.pop(source_id, last.weight > 0 if last else False))
            checked_at = max(bank.hypotheses.checked_at.item(each.number) for each in bank.entries[source_id].suspects)
            count, first_seen = (last.ticks, last.first_seen) if last else (0, stamp)
            if last or len(self._records) < MAX_SOURCES:
                is_checked = checked_at > bank.clock - tuning.LEAVING_SECONDS
                self._records[source_id] = _Record(weight, count + 1, first_seen, stamp, is_checked)
            found.setdefault(robot_of(source_id), []).append((source_id, weight, score))
        return found

    def override(self, source_id: str, word: str) -> bool:
        """With no word, forget it. Returns whether it was known."""
        known = source_id in self._records or source_id in self.overrides
        self.overrides = {name: each for name, each in {**self.overrides, source_id: word}.items() if each}
        if not word:
            self._records.pop(source_id, None)
        return known

    def statuses(self) -> list[SourceStatus]:
        """Of the sources that it has heard, and then of the targets that it blames."""
        blames, found = {each.name: each for each in self.blames}, []
        for name, record in self._records.items():
            weight, count, first_seen, last_seen, is_checked = record
            patience = max(
                tuning.SILENT_INTERVALS * (last_seen - first_seen) / count, tuning.SILENT_SECONDS * NANOSECONDS
            )
            status, reason = ("trusted", "outlier" * (weight < 0.5)) if is_checked else ("unchecked", "")
            if blame := blames.pop(name, None):
                status, reason = "distrusted", blame.reason
            if self._stamp - last_seen > patience:
                status, reason = "silent", blame.reason if blame else "silent"
            if self.overrides.get(name) == "banned":
                weight, status, reason = 0.0, "banned", "banned"
            found.append(SourceStatus(name, weight, self._scores.get(name, 1.0), count, last_seen, status, reason))
        targets = (each for each in blames.values() if each.is_target)
        return found + [
            SourceStatus(each.name, each.score, each.score, 0, self._stamp, "distrusted", each.reason)
            for each in targets
        ]


def learned_of(bank: TeamBank) -> Learned:
    """The flaws of the sources that it has now."""
    mean, variances = bank.hypotheses.mean, bank.hypotheses.covariance.diagonal()
    return {
        (source_id, name, term): (mean.item(slot), variances.item(slot))
        for source_id, entry in bank.entries.items()
        for name, terms in zip(entry.names, entry.terms.tolist(), strict=True)
        for term in _TERMS.values()
        if (slot := terms[term])
    }


def calibrations(bank: TeamBank, sources: Mapping[str, Source]) -> Iterator[Calibration]:
    """Of the reading as it arrives, so with any known offset and scale put back."""
    learned = learned_of(bank)
    for source_id, entry in sorted(bank.entries.items()):
        offsets, scales = _known(sources, source_id) or ([0.0] * len(entry.names), [1.0] * len(entry.names))
        for name, offset, scale, priors in zip(entry.names, offsets, scales, entry.priors, strict=False):
            figures: list[float | None] = []
            for term, centre in ((OFFSET, offset), (SCALE, scale)):
                mean, variance = learned.get((source_id, name, term), (0.0, math.inf))
                is_shown = variance < _LEARNED_SHARE * priors[term != SCALE] ** 2
                figures += (centre + scale * mean, abs(scale) * math.sqrt(variance)) if is_shown else (None, None)
            if any(each is not None for each in figures):
                yield Calibration(source_id, name, *figures)


def exported(bank: TeamBank, records: Records, sources: Mapping[str, Source]) -> dict[str, Any]:
    """By source: the known figures, the flaws that were learned on top of those, and the operator's word."""
    kinds, found = {term: kind for kind, term in _TERMS.items()}, dict[str, Any]()
    for (source_id, value, term), (mean, variance) in {**bank.learned, **learned_of(bank)}.items():
        own = found.setdefault(source_id, {"known": _known(sources, source_id), "flaws": []})
        own["flaws"].append({"value": value, "kind": kinds[term], "mean": mean, "variance": variance})
    return {"calibration": found, "overrides": dict(records.overrides)}


def imported(content: Mapping[str, Any], sources: Mapping[str, Source]) -> tuple[Learned, dict[str, str]]:
    """From what `exported` gave, less what was learned on top of other known figures than today's."""
    learned = {}
    for source_id, own in content["calibration"].items():
        for each in own["flaws"] if own["known"] == _known(sources, source_id) else ():
            if not abs(each["mean"]) <= _LARGEST >= each["variance"] >= 0:
                raise ValueError("its calibration is out of range")
            learned[source_id, each["value"], _TERMS[each["kind"]]] = each["mean"], each["variance"]
    return learned, {name: word for name, word in content["overrides"].items() if word in ("trusted", "banned")}


def _known(sources: Mapping[str, Source], source_id: str) -> list[list[float]]:
    return known_figures(source_for(sources, source_id) or Source())
