"""Sources join the bank and leave it, and take what was learned of their flaws along."""

from collections.abc import Mapping, Sequence

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.algebra.filters import change_prior
from srwo_ros.core.arrays import Floats
from srwo_ros.core.bank.roster import Key, Prior, Roster
from srwo_ros.core.bank.state import State
from srwo_ros.core.copying import without
from srwo_ros.core.sources.flaws import SIBLINGS
from srwo_ros.core.sources.monitor import Monitor
from srwo_ros.core.sources.noise import COLUMNS, SLOW_PRIOR, fresh_noise

_LEARNED = 0.8
_AXES = {"lever_x": 0, "lever_y": 1, "lever_z": 2}


def join(state: State, monitor: Monitor, declared: Floats, angles: Sequence[bool], lever: Floats) -> None:
    """Start to monitor a source. Its flaws start from what is kept of them, some of which may have changed since."""
    priors, state.levers = {}, state.levers | {flaw.owner: lever for flaw in monitor.flaws}
    for flaw in monitor.flaws:
        # The zero of a height is the weather's, and is soon found again.
        if (kept := state.kept.get(flaw[:3])) and flaw.wide > flaw.narrow:
            centre = kept.centre - (lever[_AXES[flaw.kind]] if flaw.kind in _AXES else 0.0)
            priors[flaw[:3]] = Prior(centre, kept.narrow + (flaw.narrow / 5) ** 2, kept.narrow + flaw.wide**2)
    fresh = {
        (monitor.source_id, name): fresh_noise(quantity, monitor.habits(quantity), variance, is_angle=is_angle)
        for name, quantity, variance, is_angle in zip(monitor.names, monitor.quantities, declared, angles, strict=False)
    }
    _arrange(state, [*_monitors(state), monitor], priors | state.roster.priors, fresh)


def leave(state: State, source_id: str, *, keep: bool) -> None:
    """Stop monitoring a source, if it is, and `keep` what was learned of it or not."""
    known = learned(state)
    state.kept = {key: each for key, each in known.items() if keep or key[0] != source_id}
    if source_id in state.roster.entries:
        _arrange(state, [each for each in _monitors(state) if each.source_id != source_id], state.roster.priors, {})
        state.integrators = without(state.integrators, source_id)
        state.zero_since, state.weightless = without(state.zero_since, source_id), without(state.weightless, source_id)


def learned(state: State) -> dict[Key, Prior]:
    """The mean and the variance of each flaw that has been observed. A lever arm includes what is known of it.

    One that most sensors do not have must stand out from zero, or its other axis must.
    """
    found, roster, bank, shown = dict(state.kept), state.roster, state.bank, dict[Key, Prior]()
    for place, (key, prior) in enumerate(roster.priors.items()):
        slot, wide = roster.slots[key], bank.facts.item(0, roster.tails + place)
        mean, variance = bank.means.item(0, slot), max(bank.covariances.item(0, slot, slot), 0.0)
        shown[key] = Prior(mean + (state.levers[key[0]][_AXES[key[2]]] if key[2] in _AXES else 0.0), variance, 0.0)
        usual = key[2] in ("offset", "scale") and (wide or variance < _LEARNED * prior.narrow)
        if usual or key in found or (wide and mean * mean > tuning.SURPRISE * variance):
            found[key] = shown[key]
    siblings = {(*key[:2], SIBLINGS.get(key[2], "")) for key in found}
    return found | {key: each for key, each in shown.items() if key in siblings}


def widen(state: State, key: Key, deviation: float) -> None:
    """Give a flaw a wider prior, as if from the start."""
    old, new, roster = state.roster.priors[key], deviation**2, state.roster
    if new > old.wide:
        state.bank = bank = state.bank.copy()
        before = state.motion.mark(bank)
        for each in range(len(bank)):
            change_prior(bank.means, bank.covariances, each, roster.slots[key], old.centre, old.narrow, new)
        state.motion.settle(bank, before)
        _arrange(state, _monitors(state), roster.priors | {key: Prior(old.centre, new, new)}, {})


def _monitors(state: State) -> list[Monitor]:
    return [entry.monitor for entry in state.roster.entries.values()]


def _arrange(
    state: State, monitors: list[Monitor], priors: Mapping[Key, Prior], fresh: Mapping[tuple[str, str], Floats]
) -> None:
    old, motion = state.roster, state.motion
    state.roster = new = Roster(monitors, priors, motion.model.state_names, motion.forces, motion.size)
    slots = [*range(motion.size), *(old.slots.get(key, -1) for key in new.slots)]
    facts = {key: place for place, key in enumerate(old.facts())}
    state.bank = bank = state.bank.rearranged(slots, [facts.get(key, -1) for key in new.facts()])
    rows = dict(zip(old.names, state.noise, strict=True)) | dict(fresh)
    state.noise = np.array([rows[name] for name in new.names]).reshape(-1, COLUMNS)
    state.information, state.taught = np.zeros(len(new.names)), np.zeros((2, len(slots)))
    state.widenable = np.isin(new.kinds, ("offset", "scale"))
    for key in new.priors.keys() - old.priors.keys():
        bank.renew(new.slots[key], new.priors[key].narrow, new.priors[key].centre)
    for name, row in fresh.items():
        bank.renew(new.slots[(*name, "slow")], row[SLOW_PRIOR])
