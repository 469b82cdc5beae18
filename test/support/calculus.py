"""Derivatives by differences. scipy 1.8 has them only for functions of one value."""

import numpy as np


def derivative(function, model, state, minus=np.subtract):
    steps = 1e-6 * np.eye(len(state))
    ahead, behind = (np.array([function(model.plus(state, sign * step)) for step in steps]) for sign in (1, -1))
    return minus(ahead, behind).T / 2e-6
