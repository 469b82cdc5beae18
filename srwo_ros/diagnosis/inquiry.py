"""Has explanations proposed, again after each remedy since one mistake hides another, and then has them confirmed."""

from collections.abc import Collection, Iterator, Sequence

from srwo_ros.diagnosis.confirmation import Standing, best_fitting, fits_nothing, standing_of
from srwo_ros.diagnosis.explanation import Explanation
from srwo_ros.diagnosis.judge import Ruling, rule
from srwo_ros.diagnosis.mistakes import STAGES, Proposer
from srwo_ros.diagnosis.omissions import Omissions
from srwo_ros.diagnosis.trial import Trial

_MOST_MISTAKES = 16
"""The search ends there, should two remedies keep undoing each other."""


def inquire(given: Trial, omissions: Omissions) -> list[Ruling]:
    """The rulings that stand, in the order in which their remedies apply.

    No search follows a refutation: what the relations put second fits better than a broken source, and is still wrong.
    """
    rulings = _search(given, omissions, ())
    mended = given.mended(*_explanations(rulings))
    if vain := [each for each in _explanations(rulings) if not each.is_shown and fits_nothing(each, mended)]:
        rulings = _search(given, omissions, vain)
    with omissions.surviving("replay the remedies"):
        return _replayed(rulings, given)
    return [each if each.explanation.is_shown else each.in_doubt() for each in rulings]


def _search(given: Trial, omissions: Omissions, vain: Sequence[Explanation]) -> list[Ruling]:
    """By the cheap relations alone. What is in doubt is taken to be so while the search goes on.

    `vain` were the best remedies of their values, and did not make those fit. So those can only be left out.
    """
    trial, rulings, said = given, list[Ruling](), set[object]()
    for _ in range(_MOST_MISTAKES):
        by_stage = (rule(trial, list(_proposed(stage, trial, omissions, said, vain))) for stage in STAGES)
        if not (ruling := next(filter(None, by_stage), None)):
            break
        said.add(ruling.explanation.identity)
        rulings = [each for each in rulings if not _is_given_up(each.explanation, ruling.explanation)]
        rulings.append(ruling)
        trial = given.mended(*_explanations(rulings))
    return rulings


def _proposed(
    stage: Sequence[Proposer], trial: Trial, omissions: Omissions, said: Collection[object], vain: Sequence[Explanation]
) -> Iterator[Explanation]:
    for proposer in stage:
        found: list[Explanation] = []
        with omissions.surviving(f"check the {proposer.__module__.rpartition('.')[2].replace('_', ' ')}"):
            found = list(proposer(trial))
        yield from (each for each in found if each.identity not in said and not _is_in_vain(each, vain))


def _is_in_vain(explanation: Explanation, vain: Sequence[Explanation]) -> bool:
    if explanation.leaves_out or explanation.is_shown:
        return False
    return any(each.series.name == explanation.series.name and {*each.values} & {*explanation.values} for each in vain)


def _is_given_up(earlier: Explanation, later: Explanation) -> bool:
    """Whether the later one leaves out all that the earlier one mends, which was then not mended after all."""
    source = later.series.name
    if earlier.changes.keys() != {source} or earlier.leaves_out or source not in later.changes:
        return False
    mended = {*earlier.values} & {*earlier.series.measures}
    return bool(mended) and mended <= {*later.changes[source].dropped}


def _replayed(proposed: Sequence[Ruling], given: Trial) -> list[Ruling]:
    """Without those that the estimator refutes. The last go first, since they may rest on the earlier ones."""
    rulings = list(proposed)
    for place, ruling in enumerate(proposed):
        rulings[place] = ruling.in_favour_of(best_fitting(ruling, _explanations(rulings), given))
    while True:
        held = _explanations(rulings)
        standings = [standing_of(each, held, given) for each in held]
        refuted = [place for place, each in enumerate(standings) if each is Standing.REFUTED]
        if not refuted:
            break
        del rulings[refuted[-1]]
    return [
        ruling if standing is Standing.CONFIRMED else ruling.in_doubt()
        for ruling, standing in zip(rulings, standings, strict=True)
    ]


def _explanations(rulings: Sequence[Ruling]) -> list[Explanation]:
    return [each.explanation for each in rulings]
