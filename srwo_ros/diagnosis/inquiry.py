"""Has explanations proposed, again after each remedy since one mistake hides another, and then has them confirmed."""

from collections.abc import Collection, Iterator, Sequence

from srwo_ros.diagnosis.confirmation import Standing, standing_of
from srwo_ros.diagnosis.explanation import Explanation
from srwo_ros.diagnosis.judge import Ruling, Trial, rule
from srwo_ros.diagnosis.mistakes import STAGES, Proposer
from srwo_ros.diagnosis.omissions import Omissions

_MOST_MISTAKES = 16
_MOST_SEARCHES = 4
"""Each costs a replay for each mistake, and by then what is left to propose is far-fetched."""


class Inquiry:
    """Into one excerpt, under the configuration of the trial that is `given`."""

    def __init__(self, given: Trial, omissions: Omissions) -> None:
        self._given, self._omissions = given, omissions
        self._refuted: set[object] = set()

    def rulings(self) -> list[Ruling]:
        """Those that stand, in the order in which their remedies apply. A refuted one makes way for the next best."""
        for _ in range(_MOST_SEARCHES):
            proposed = self._search()
            standing = self._replayed(proposed)
            if len(standing) == len(proposed):
                break
        return standing

    def _search(self) -> list[Ruling]:
        """By the cheap relations alone. What is in doubt is taken to be so while the search goes on."""
        trial, rulings, excluded = self._given, list[Ruling](), set(self._refuted)
        for _ in range(_MOST_MISTAKES):
            by_stage = (rule(trial, list(self._proposed(stage, trial, excluded))) for stage in STAGES)
            if not (ruling := next(filter(None, by_stage), None)):
                break
            excluded.add(ruling.explanation.identity)
            rulings = _followed_by(rulings, ruling)
            trial = self._given.mended(*(each.explanation for each in rulings))
        return rulings

    def _proposed(self, stage: Sequence[Proposer], trial: Trial, excluded: Collection[object]) -> Iterator[Explanation]:
        for proposer in stage:
            found: list[Explanation] = []
            with self._omissions.surviving(f"check the {proposer.__module__.rpartition('.')[2].replace('_', ' ')}"):
                found = list(proposer(trial))
            yield from (each for each in found if each.identity not in excluded)

    def _replayed(self, rulings: Sequence[Ruling]) -> list[Ruling]:
        """Without those that the estimator refutes. The last go first, since they may rest on the earlier ones."""
        held, standing = [each.explanation for each in rulings], list[Ruling]()
        for ruling in reversed(rulings):
            explanation, found = ruling.explanation, Standing.OPEN
            with self._omissions.surviving("replay a remedy"):
                found = standing_of(ruling, held, self._given)
            if found is Standing.REFUTED:
                self._refuted.add(explanation.identity)
                held = [each for each in held if each is not explanation]
            elif found is Standing.OPEN and None not in ruling.rivals:
                standing.append(ruling._replace(rivals=[*ruling.rivals, None]))
            else:
                standing.append(ruling)
        return standing[::-1]


def _followed_by(rulings: Sequence[Ruling], new: Ruling) -> list[Ruling]:
    """Values that have to be left out after all were not mended, so what was said of them before is taken back."""
    last = new.explanation
    edit = last.changes.get(last.series.name)
    dropped = {*edit.dropped} if edit else set()
    kept = [each for each in rulings if not _mends_only(each.explanation, last.series.name, dropped)]
    return [*kept, new]


def _mends_only(explanation: Explanation, source: str, values: set[str]) -> bool:
    """Whether its remedy does nothing but mend some of these values of the source."""
    own = {*explanation.values} & {*explanation.series.measures}
    if explanation.changes.keys() != {source} or explanation.leaves_out:
        return False
    return bool(own) and own <= values
