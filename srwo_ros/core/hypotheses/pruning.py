"""Which hypotheses are worth keeping."""

from itertools import combinations

import numpy as np

from srwo_ros.core import tuning
from srwo_ros.core.arrays import Flags, Floats, Ints, wrap_angle
from srwo_ros.core.compiled import compiled


@compiled
def survivors(
    weights: Floats,
    modes: Ints,
    miscalibrated: Ints,
    states: Floats,
    covariances: Floats,
    angles: list[int],
    graces: Ints,
    stamp: int,
    contested: Flags,
) -> Ints:
    """`Bank.pruned`, as indices."""
    order = np.argsort(-weights, kind="stable")
    weights = weights[order]
    groups: dict[tuple[int, ...], list[int]] = {}
    for place, account in enumerate(np.hstack([modes, miscalibrated])[order].tolist()):
        groups.setdefault(tuple(account), []).append(place)
    repeated = np.zeros(len(order), dtype=bool)
    if pairs := [pair for group in groups.values() if len(group) > 1 for pair in combinations(group, 2)]:
        places = np.array(pairs)
        first, second = order[places.T]
        gaps, variances = states[second] - states[first], covariances.diagonal(axis1=1, axis2=2)[:, : states.shape[1]]
        gaps[:, angles] = wrap_angle(gaps[:, angles])
        near = np.square(gaps) <= tuning.MERGE_VARIANCES * np.minimum(variances[first], variances[second])
        repeated[places[near.all(axis=1), 1]] = True
    young = (graces[order] > stamp) & (weights > weights[0] - 2 * tuning.BEAM_DEPTH)
    kept = ~repeated & (weights > weights[0] - tuning.BEAM_DEPTH)
    kept &= (kept & ~young).cumsum() <= tuning.BEAM_WIDTH
    kept[0] = True
    chosen: Ints = order[kept | young | contested[order]]
    return chosen
