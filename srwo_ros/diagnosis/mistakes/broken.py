"""Values that are wrong in a way that no key mends. It is the rival of every remedy that half fits."""

from collections.abc import Iterator

from srwo_ros.diagnosis.explanation import Explanation, without
from srwo_ros.diagnosis.judge import CLEARLY, Trial
from srwo_ros.diagnosis.series import Series
from srwo_ros.messages.axes import FORCES, TWIST

_ANY, _COMPASS, _EMPTY = 5e-4, 0.02, 0.3


def propose(trial: Trial) -> Iterator[Explanation]:
    """For each party to a relation that fails."""
    suspects: dict[tuple[Series, tuple[str, ...]], list[str]] = {}
    for account in trial.misfits:
        for series, names in account.parties if not account.is_presumed or account.parties[0][1] == FORCES else ():
            if own := tuple(name for name in names if name in series.measures):
                suspects.setdefault((series, own), []).extend(
                    each.name for each, _ in account.parties if each is not series
                )
    for (series, names), others in suspects.items():
        against = " and ".join(dict.fromkeys(others)) or "gravity"
        kind, odds, text = (
            "inconsistent",
            _ANY,
            f"has a {names[0]} that does not fit {against}, whatever is done to it.",
        )
        if not series.alive & {*names} and names[0] != "roll":
            names = tuple(name for name in series.measures if name not in series.alive) if names[0] in TWIST else names
            kind, odds, text = "empty", _EMPTY, f"never changes its {', '.join(names)}, while {against} shows motion."
        elif names == ("yaw",) and "x" not in series.values:
            odds, text = (
                _COMPASS,
                f"has a heading that does not turn as {against} does: it is stuck, or not calibrated.",
            )
        found = Explanation(series, names, kind, f"{text} It is best left out.", odds, without(series, names))
        if odds == _ANY and others and not any(_is_borne_out(trial, name, series) for name in others):
            found = found._replace(unless=f"it is {against} that is wrong, since no third source bears that out.")
        yield found


def _is_borne_out(trial: Trial, name: str, suspect: Series) -> bool:
    return any(
        each.binding
        and each.gain > CLEARLY
        and name in (names := {party.name for party, _ in each.parties})
        and len(names) > 1
        and suspect.name not in names
        for each in trial.accounts
    )
