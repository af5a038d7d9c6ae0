"""The kernels that publishing solves its many small systems with, against dense linear algebra."""

import numpy as np
import pytest

from idnp.numerics.inverses import ridged_inverses
from idnp.numerics.regulator import regulate


@pytest.mark.parametrize("size", [1, 3, 6, 12, 13])
def test_inverses_are_those_of_lapack_even_without_a_diagonal(size):
    matrices = np.random.default_rng(size).normal(size=(20, size, size))
    if size > 1:
        matrices[:10, np.arange(size), np.arange(size)] = 0.0
    assert ridged_inverses(matrices) == pytest.approx(np.linalg.inv(matrices), rel=1e-7, abs=1e-8)


def test_a_singular_matrix_gets_a_finite_inverse():
    inverses = ridged_inverses(np.array([np.zeros((3, 3)), np.diag([2.0, 4.0, 0.0])]))
    assert np.isfinite(inverses).all()
    assert np.diag(inverses[1])[:2] == pytest.approx([0.5, 0.25])


@pytest.mark.parametrize(("size", "width"), [(12, 5), (15, 7), (2, 1)])
def test_the_regulator_finds_the_least_squares(size, width):
    random = np.random.default_rng(size)
    count = 6
    transitions = np.eye(size) + 0.1 * random.normal(size=(count, size, size))
    gains = random.normal(size=(count, width, size))
    gains[2, 0] = 0.0
    drifts, offsets = random.normal(size=(2, count, size))
    weights = random.uniform(0, 2, (count, size))

    def flown(inputs):
        states = [np.zeros(size)]
        for k, own in enumerate(inputs.reshape(count, width)):
            states.append(transitions[k] @ states[-1] + own @ gains[k] + drifts[k])
        return np.array(states)

    def residuals(inputs):
        return np.append(inputs, np.sqrt(weights) * (flown(inputs)[1:] + offsets))

    unforced = residuals(np.zeros(count * width))
    slopes = np.array([residuals(unit) - unforced for unit in np.eye(count * width)]).T
    best = np.linalg.lstsq(slopes, -unforced, rcond=None)[0]
    states, inputs = regulate(transitions, gains, drifts, weights, offsets)
    assert inputs.ravel() == pytest.approx(best, abs=1e-9)
    assert states == pytest.approx(flown(best), abs=1e-9)
