"""Tapes against CasADi's own evaluator."""

import casadi as ca
import numpy as np
import pytest

from idnp.numerics import tape
from idnp.numerics.steps import steps_of
from idnp.numerics.tape import evaluate, one_after_another, record, record_gradients

OPERATIONS = [
    *[lambda a, b: a + b, lambda a, b: a - b, lambda a, b: a * b] * 4,
    lambda a, b: a * b - a,
    lambda a, b: b - a * a,
    lambda a, b: a / (1 + b * b),
    lambda a, b: -a,
    lambda a, b: 2 * a,
    lambda a, b: ca.sin(a) * ca.cos(b),
    lambda a, b: ca.sqrt(ca.fabs(a) + 1),
    lambda a, b: ca.fmin(a, 0.3) * ca.fmax(b, -0.7),
]


@pytest.mark.parametrize("seed", range(20))
def test_a_random_expression_whose_terms_are_shared(seed):
    random, x = np.random.default_rng(seed), ca.SX.sym("x", 4)
    terms = ca.vertsplit(x)
    for _ in range(40):
        terms.append(
            OPERATIONS[random.integers(len(OPERATIONS))](*(terms[k] for k in random.integers(len(terms), size=2)))
        )
    outputs = ca.vertcat(*terms[-3:], *(terms[k] for k in random.integers(len(terms), size=5)), 1.5)
    points = random.uniform(-1, 1, ((1, 5, 17, 64, 150)[seed % 5], 4))
    wanted = ca.Function("f", [x], [outputs])(points.T).full().T
    np.testing.assert_allclose(evaluate(record([x], outputs), points), wanted, rtol=1e-11, atol=1e-12)


@pytest.mark.parametrize("size", [1e-9, 4.0, 1e3, 1e8])
def test_sines_and_cosines_are_exact_to_rounding(size):
    x = ca.SX.sym("x")
    angles = np.append(np.random.default_rng(0).uniform(-size, size, 20_000), np.pi / 2 * np.arange(-8, 9))
    sines, cosines = evaluate(record([x], ca.vertcat(ca.sin(x), ca.cos(x))), angles[:, None].copy()).T
    assert np.abs(sines - np.sin(angles)).max() < 1e-15 and np.abs(cosines - np.cos(angles)).max() < 1e-15
    assert (sines[-9], cosines[-9]) == (0.0, 1.0)


def test_tapes_in_a_row_share_some_inputs_and_have_others_of_their_own():
    x, a, b = ca.SX.sym("x", 2), ca.SX.sym("a"), ca.SX.sym("b", 2)
    first = record([x, a], ca.vertcat(3 * x[0] * a, ca.sin(x[1]) + 0.5))
    second = record([x, b], 7 * x[1] * b[1] - b[0])
    points = np.random.default_rng(0).normal(size=(11, 6))
    x0, x1, a0, b0, b1, a1 = points.T
    wanted = np.transpose([3 * x0 * a0, np.sin(x1) + 0.5, 7 * x1 * b1 - b0, 3 * x0 * a1, np.sin(x1) + 0.5])
    np.testing.assert_allclose(evaluate(one_after_another([(first, 1), (second, 2), (first, 1)], 2), points), wanted)


def test_no_points_and_no_outputs():
    x = ca.SX.sym("x")
    assert evaluate(record([x], x * x), np.empty((0, 1))).shape == (0, 1)
    assert evaluate(record([x], ca.SX(0, 1)), np.ones((3, 1))).shape == (3, 0)


def long_sum(factor):
    """A tape that is long enough to be kept, whose value at 1 is 300 times the factor."""
    x = ca.SX.sym("x")
    return record([x], factor * sum(x / (1 + k * (x - 1)) for k in range(300)))


def test_a_long_tape_is_laid_out_once_and_never_mistaken_for_another(tmp_path, monkeypatch):
    one = np.ones((1, 1))
    evaluate(long_sum(1.5), one)  # so that the kernel is not compiled anew
    layouts = []
    monkeypatch.setenv("IDNP_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(tape, "_MOST_KEPT", 1)
    monkeypatch.setattr(tape, "steps_of", lambda function: layouts.append(function) or steps_of(function))
    found = [(evaluate(long_sum(factor), one).item(), len(layouts)) for factor in (1.5, 1.5, 3.0, 3.0)]
    assert found == [(450, 1), (450, 1), (900, 2), (900, 2)]
    (file,) = tmp_path.glob("tapes/*")
    file.write_bytes(file.read_bytes()[:-8] + b"damaged!")
    assert (evaluate(long_sum(3.0), one).item(), len(layouts)) == (900, 3)


def test_kept_gradients_are_told_from_their_values_and_from_those_by_other_variables(tmp_path, monkeypatch):
    point = np.array([[1.0, 2.0]])
    evaluate(long_sum(1.5), point[:, :1].copy())
    monkeypatch.setenv("IDNP_CACHE_DIR", str(tmp_path))
    x = ca.SX.sym("x", 2)
    value = sum(k * x[0] * x[1] ** 2 for k in range(100))
    for _ in range(2):
        assert evaluate(record([x], value), point).tolist() == [[4 * 4950]]
        assert evaluate(record_gradients([x], value, x), point).tolist() == [[4 * 4950] * 3]
        assert evaluate(record_gradients([x], value, x[1]), 2 * point - 1).tolist() == [[9 * 4950, 6 * 4950]]
        assert evaluate(record_gradients([x], value, x[0]), 2 * point - 1).tolist() == [[9 * 4950, 9 * 4950]]
    assert len(list(tmp_path.glob("tapes/*"))) == 4
