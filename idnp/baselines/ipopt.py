"""CasADi's Ipopt, on a program made of terms.

The derivatives come from tapes. CasADi's own evaluator is ten times slower on them, and takes seconds to set up,
during which a query could not be cancelled.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import casadi as ca
import numpy as np

from idnp.arrays import Array, Indices
from idnp.baselines.terms import Constraint, Term
from idnp.budget import Budget

_CASADI = {"print_time": False, "no_nlp_grad": True, "calc_lam_p": False, "show_eval_warnings": False}
_IPOPT = {"print_level": 0, "sb": "yes", "mumps_mem_percent": 20, "mumps_pivot_order": 0}  # MUMPS is a third faster so


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise the sum of all values of `objective`, over variables between `lower` and `upper`."""

    objective: Sequence[Term]
    constraints: Sequence[Constraint]
    lower: Array
    upper: Array
    options: Mapping[str, float | str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Iterate:
    """Ipopt's variables after so many iterations, their objective, and the most by which they break a constraint."""

    variables: Array
    objective: float
    violation: float
    iterations: int


def solve(program: Program, guess: Array, budget: Budget, stop: Callable[[Iterate], bool] | None = None) -> Iterate:
    """Ipopt's last iterate. It ends early once `stop` says so. Raises `Interrupted` when the budget ends."""
    sums = _Sums(program)
    iterates: list[Iterate] = []
    errors: list[BaseException] = []

    def watch(x: Array, f: Array, g: Array, *_: Array) -> list[Array]:
        violation = np.maximum(sums.lower - g, g - sums.upper).max(initial=0.0)
        iterates[:] = [Iterate(x.copy(), float(f[0]), float(violation), iterates[0].iterations + 1 if iterates else 0)]
        budget.check()
        return [np.array([float(stop is not None and stop(iterates[0]))])]

    x = ca.Sparsity.dense(len(guess))
    none = ca.Sparsity.dense(0)
    one = ca.Sparsity.dense(1)
    g = ca.Sparsity.dense(len(sums.lower))
    jacobian = sums.jacobian.sparsity
    hessian = sums.hessian.sparsity
    f_of = _Callback([x], [one], lambda x: [sums.objective(x)], errors)
    g_of = _Callback([x], [g], lambda x: [sums.constraints(x)], errors)
    callbacks = {
        "grad_f": _Callback([x, none], [one, x], lambda x, _: [sums.objective(x), sums.gradient(x)], errors),
        "jac_g": _Callback([x, none], [g, jacobian], lambda x, _: [sums.constraints(x), sums.slopes(x)], errors),
        "hess_lag": _Callback([x, none, one, g], [hessian], lambda x, _, f, g: [sums.curvatures(x, f, g)], errors),
        "iteration_callback": _Callback([x, one, g, x, g, none], [one], watch, errors),
    }
    variables = ca.MX.sym("x", len(guess))
    functions = {"x": variables, "f": f_of(variables), "g": g_of(variables)}
    options: dict[str, Any] = {**_CASADI, **callbacks, "ipopt": {**_IPOPT, **program.options}}
    solver = ca.nlpsol("program", "ipopt", functions, options)
    solver(x0=guess, lbx=program.lower, ubx=program.upper, lbg=sums.lower, ubg=sums.upper)
    if errors:
        raise errors[0]
    return iterates[0] if iterates else Iterate(guess, np.inf, np.inf, 0)


class _Callback(ca.Callback):
    """A Python function on the nonzeros of its arguments.

    CasADi would print an exception and swallow it, so it is kept in `errors`. From then on every output is 1, with
    which the iteration callback stops Ipopt.
    """

    def __init__(
        self,
        inputs: Sequence[ca.Sparsity],
        outputs: Sequence[ca.Sparsity],
        function: Callable[..., list[Array]],
        errors: list[BaseException],
    ) -> None:
        ca.Callback.__init__(self)
        self._inputs = inputs
        self._outputs = outputs
        self._function = function
        self._errors = errors
        self.construct("callback", {})

    def get_n_in(self) -> int:
        return len(self._inputs)

    def get_n_out(self) -> int:
        return len(self._outputs)

    def get_sparsity_in(self, index: int) -> ca.Sparsity:
        return self._inputs[index]

    def get_sparsity_out(self, index: int) -> ca.Sparsity:
        return self._outputs[index]

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: Sequence[memoryview | None], results: Sequence[memoryview | None]) -> int:
        values: list[Array] = [np.ones(1)] * len(results)
        try:
            if not self._errors:
                values = self._function(*(np.frombuffer(each) if each else np.empty(0) for each in arguments))
        except BaseException as error:
            self._errors.append(error)
        for result, value in zip(results, values, strict=True):
            if result:
                np.frombuffer(result)[:] = value
        return 0


class _Scatter:
    """Sums entries into the nonzeros of a sparse matrix, in CasADi's order."""

    def __init__(self, height: int, width: int, rows: Sequence[Indices], columns: Sequence[Indices]) -> None:
        keys = np.concatenate([(column * height + row).ravel() for row, column in zip(rows, columns, strict=True)])
        places, self._slots = np.unique(keys, return_inverse=True)
        starts = np.searchsorted(places, height * np.arange(width + 1))
        self.sparsity = ca.Sparsity(height, width, starts.tolist(), (places % height).tolist())

    def __call__(self, entries: Sequence[Array]) -> Array:
        return np.asarray(np.bincount(self._slots, np.concatenate([each.ravel() for each in entries])), float)


class _Placed:
    """A term, with the program's rows (m, r) that it adds to, and the entries of its derivatives that count."""

    def __init__(self, term: Term, first_row: int) -> None:
        self.function = term.function
        self.columns = term.columns
        slopes, curvatures = term.function.pattern()
        self.rows = first_row + np.arange(len(term.columns) * len(slopes)).reshape(-1, len(slopes))
        self.sloped = np.nonzero(slopes)
        self.curved = np.nonzero(np.triu(curvatures))

    def slopes(self, x: Array) -> Array:
        return self.function.slopes(x[self.columns])[:, self.sloped[0], self.sloped[1]]

    def curvatures(self, x: Array, weights: Array) -> Array:
        return self.function.curvatures(x[self.columns], weights)[:, self.curved[0], self.curved[1]]


class _Sums:
    """A program's functions and derivatives, summed from its terms."""

    def __init__(self, program: Program) -> None:
        self._objective = [_Placed(term, 0) for term in program.objective]
        self._terms: list[_Placed] = []
        self.lower: Array = np.empty(0)
        self.upper: Array = np.empty(0)
        for constraint in program.constraints:
            self._terms += [_Placed(term, len(self.lower)) for term in constraint.terms]
            self.lower = np.append(self.lower, np.broadcast_to(constraint.lower, self._terms[-1].rows.shape))
            self.upper = np.append(self.upper, np.broadcast_to(constraint.upper, self._terms[-1].rows.shape))
        size = len(program.lower)
        self.jacobian = _Scatter(
            len(self.lower),
            size,
            [term.rows[:, term.sloped[0]] for term in self._terms],
            [term.columns[:, term.sloped[1]] for term in self._terms],
        )
        pairs = [term.columns[:, np.array(term.curved)] for term in self._objective + self._terms]
        self.hessian = _Scatter(size, size, [pair.min(axis=1) for pair in pairs], [pair.max(axis=1) for pair in pairs])

    def objective(self, x: Array) -> Array:
        return np.array([sum(term.function.values(x[term.columns]).sum() for term in self._objective)], float)

    def gradient(self, x: Array) -> Array:
        gradient = np.zeros(len(x))
        for term in self._objective:
            np.add.at(gradient, term.columns[:, term.sloped[1]], term.slopes(x))
        return gradient

    def constraints(self, x: Array) -> Array:
        values = np.zeros(len(self.lower))
        for term in self._terms:
            values[term.rows] += term.function.values(x[term.columns])
        return values

    def slopes(self, x: Array) -> Array:
        return self.jacobian([term.slopes(x) for term in self._terms])

    def curvatures(self, x: Array, factor: Array, multipliers: Array) -> Array:
        return self.hessian(
            [term.curvatures(x, np.full(term.rows.shape, factor[0])) for term in self._objective]
            + [term.curvatures(x, multipliers[term.rows]) for term in self._terms]
        )
