"""A target's estimate in the columns of the robots' model, which may have more states."""

from dataclasses import replace

import numpy as np

from srwo_ros.core.estimators.estimate import Estimate
from srwo_ros.core.limits import UNKNOWN_VARIANCE
from srwo_ros.core.team.team import Team


def in_columns(team: Team, name: str, estimate: Estimate) -> Estimate:
    """A state that its own model lacks is zero and unknown. With no attitude, its velocity is in the world's axes."""
    own, names = team.estimators[name].model.state_names, team.model.state_names
    if own == names:
        return estimate
    places = [names.index(each) for each in own]
    state, covariance = np.zeros(len(names)), np.eye(len(names)) * UNKNOWN_VARIANCE
    state[places], covariance[np.ix_(places, places)] = estimate.state, estimate.covariance
    return replace(estimate, state=state, covariance=covariance)
