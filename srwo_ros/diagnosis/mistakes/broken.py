"""Values that are wrong in a way that no key mends. It is the rival of every remedy that half fits."""

from collections.abc import Iterator

from srwo_ros.core.text import listed
from srwo_ros.diagnosis.edits import without
from srwo_ros.diagnosis.explanation import Explanation
from srwo_ros.diagnosis.series import Series
from srwo_ros.diagnosis.trial import CLEARLY, Trial
from srwo_ros.messages.axes import FORCES, RATES, TWIST

_ANY, _COMPASS, _EMPTY = 5e-4, 0.02, 0.3
"""The odds that any value is broken, that a compass is, and that a value which never changes is not filled in."""


def propose(trial: Trial) -> Iterator[Explanation]:
    """For each party to a relation that fails."""
    suspects: dict[tuple[Series, tuple[str, ...]], list[str]] = {}
    for account in trial.misfits:
        if account.is_presumed and account.parties[0][1] != FORCES:
            continue
        for series, names in account.parties:
            if own := tuple(name for name in names if name in series.measures):
                others = [each.name for each, _ in account.parties if each is not series]
                suspects.setdefault((series, own), []).extend(others)
    for (series, names), others in suspects.items():
        yield _left_out(trial, series, names, list(dict.fromkeys(others)))


def _left_out(trial: Trial, series: Series, names: tuple[str, ...], others: list[str]) -> Explanation:
    against, unless = listed(others) or ("its other values" if names[0].startswith("yaw") else "gravity"), ""
    if not series.alive & {*names} and names[0] != "roll":
        if names[0] in TWIST:
            names = tuple(name for name in series.measures if name not in series.alive)
        kind, odds = "empty", _EMPTY
        text = f"never changes its {listed(names)}, while there is motion by {against}."
    elif names == ("yaw",) and "x" not in series.values:
        kind, odds = "inconsistent", _COMPASS
        text = f"has a heading that does not turn as {against} does: it is stuck, or not calibrated."
    else:
        kind, odds = "inconsistent", _ANY
        text = f"does not fit {against} in its {listed(names)}, whatever is done to that."
        if (
            others
            and not _is_implausible(trial, series, names)
            and not any(_is_confirmed(trial, name, series) for name in others)
        ):
            unless = f"it is {against} that is wrong, since no third source confirms that."
        elif "x" in names and not any(each.values.keys() & {"x", "range"} for each in trial.used if each is not series):
            unless = "it only has faults that pass, and is needed, since nothing else says where the vehicle is."
    text += " It is best left out."
    if kind == "inconsistent" and names == ("yaw_rate",):
        # The three axes are one sensor's, and only this one can be checked.
        names = tuple(name for name in RATES if name in series.measures)
    witness = others[0] if others else ""
    return Explanation(series, names, kind, text, odds, without(series, names), unless=unless, witness=witness)


def _is_implausible(trial: Trial, series: Series, names: tuple[str, ...]) -> bool:
    """Whether no vehicle turns as fast as it says. Then it takes no third source to tell which of two is wrong."""
    presumed = [each.parties[0] for each in trial.misfits if each.is_presumed]
    return "yaw_rate" in names and any(party is series and "yaw_rate" in own for party, own in presumed)


def _is_confirmed(trial: Trial, name: str, suspect: Series) -> bool:
    """Whether the source of this name fits one that is not the suspect."""
    for account in trial.accounts:
        names = {party.name for party, _ in account.parties}
        is_with_a_third = name in names and len(names) > 1 and suspect.name not in names
        if is_with_a_third and account.binding and account.gain > CLEARLY:
            return True
    return False
