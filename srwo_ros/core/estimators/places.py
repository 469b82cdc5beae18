"""Where to draw each source on a map."""

from collections.abc import Sequence

import numpy as np

from srwo_ros.core.estimators.estimate import Estimate
from srwo_ros.core.models.mounted_sensor import unmounted
from srwo_ros.core.readings.batch import Batch


def places(estimate: Estimate, state_names: Sequence[str]) -> dict[str, Sequence[float]]:
    """For the sources of this tick: an anchor's own x and y, or those that a position source claims."""
    if not estimate.workings:
        return {}
    batch, plane = estimate.workings.batch, [state_names.index("x"), state_names.index("y")]
    residuals, jacobians = (each.T for each in batch.residuals(estimate.workings.state))
    direct = jacobians[:, :, plane] == 1
    claims = estimate.state[plane] + np.einsum("nm,nmk->nk", residuals, direct)
    found = {estimate.source_ids[row]: claims[row].tolist() for row in direct.any(axis=1).all(axis=1).nonzero()[0]}
    return found | anchors(batch)


def anchors(batch: Batch) -> dict[str, Sequence[float]]:
    """The x and y of each source that reads a known place."""
    found = {}
    for row in batch.nonlinear.nonzero()[0]:
        position = getattr(unmounted(batch.sensors[row])[0], "position", None)
        # A user's model may keep it as the tuple that it was given.
        if position is not None and np.ndim(position) == 1:
            found[batch.source_ids[row]] = np.asarray(position)[:2].tolist()
    return found
