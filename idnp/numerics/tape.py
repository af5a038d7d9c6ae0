"""CasADi expressions, evaluated at many points at once.

CasADi's own evaluator takes one point at a time, and its generated C needs a compiler and seconds for each robot.
Running its instruction list over a block of points lets the processor's vector units do the work, with one kernel
for every robot.
"""

from __future__ import annotations

import hashlib
import inspect
import pickle
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple, cast

import casadi as ca
import numpy as np

from idnp.arrays import Array, Indices
from idnp.numerics.cache import cache_folder, keep, recall
from idnp.numerics.jit import inner_kernel, shared_kernel
from idnp.numerics.lanes import WIDE, add_product, divide, first_aligned, load_wide, multiply, sine, spread_wide, store
from idnp.numerics.references import by_reference
from idnp.numerics.steps import (
    ABS,
    BELOW,
    COS,
    DIV,
    INPUT,
    MAX,
    MIN,
    MUL,
    NORM,
    ONE,
    OUTPUT,
    SIN,
    SQRT,
    ZERO,
    Steps,
    steps_of,
)

_MOST_POINTS = 96  # at a time: enough to hide the dispatch, few enough for the registers to stay in cache
_WORTH_KEEPING = 60  # instructions: fewer are laid out as soon as they are read from the disk
_GRADIENT_GROWTH = 4  # about how many instructions a gradient has for each of its value
_MOST_KEPT = 4096  # files


class Tape(NamedTuple):
    """The fields of `Steps`, and the number of `outputs`."""

    steps: Indices
    factors: Array
    registers: int
    outputs: int


by_reference(Tape)


def record(inputs: Sequence[ca.SX], outputs: ca.SX) -> Tape:
    """The tape of `outputs`, flattened row by row, over the symbols `inputs` joined into one vector.

    Raises `InputError` for an operation other than + - * /, squares, square roots, sines, cosines, fabs, fmin and fmax.
    """
    function = _function(inputs, outputs)
    return Tape(*_steps(function, function.n_instructions(), lambda: function), outputs.numel())


def record_gradients(inputs: Sequence[ca.SX], values: ca.SX, variables: ca.SX) -> Tape:
    """The tape of each of the `values` (k, 1), followed by its derivatives by the `variables` (n, 1)."""
    source = ca.Function("gradients", [ca.vertcat(*inputs)], [ca.densify(values), variables])

    def differentiated() -> ca.Function:
        return _function(inputs, ca.horzcat(values, ca.jacobian(values, variables)))

    steps = _steps(source, _GRADIENT_GROWTH * source.n_instructions(), differentiated)
    return Tape(*steps, values.numel() * (1 + variables.numel()))


def _function(inputs: Sequence[ca.SX], outputs: ca.SX) -> ca.Function:
    return ca.Function("tape", [ca.vertcat(*inputs)], [ca.densify(ca.vec(outputs.T))])


def _steps(source: ca.Function, instructions: int, function: Callable[[], ca.Function]) -> Steps:
    """Those of a `function` that follows from a `source`, from the disk if a process has laid them out.

    Functions share the files, so their number is bounded.
    """
    if instructions < _WORTH_KEEPING:
        return steps_of(function())
    key = hashlib.sha256(_layout_version() + source.serialize().encode()).digest()
    file = cache_folder() / "tapes" / str(int.from_bytes(key, "big") % _MOST_KEPT)
    if (content := recall(file)) and content.startswith(key):
        return cast(Steps, pickle.loads(content[len(key) :]))
    steps = steps_of(function())
    keep(file, key + pickle.dumps(steps))
    return steps


@cache
def _layout_version() -> bytes:
    sources = (Path(file).read_bytes() for file in (inspect.getfile(steps_of), __file__))
    return b"".join([*sources, np.__version__.encode()])


def one_after_another(tapes: Sequence[tuple[Tape, int]], shared: int) -> Tape:
    """One tape for several, which all read the first `shared` inputs, and then each a given number of its own."""
    steps: list[Indices] = [np.empty((0, 5), np.int32)]
    inputs = 0
    outputs = 0
    for tape, own in tapes:
        moved = tape.steps.copy()
        moved[(moved[:, 0] == INPUT) & (moved[:, 2] >= shared), 2] += inputs
        moved[moved[:, 0] == OUTPUT, 1] += outputs
        steps.append(moved)
        inputs += own
        outputs += tape.outputs
    factors = np.concatenate([np.empty((0, 2)), *(tape.factors for tape, _ in tapes)])
    return Tape(np.concatenate(steps), factors, max((tape.registers for tape, _ in tapes), default=ONE + 1), outputs)


@shared_kernel
def evaluate(tape: Tape, points: Array) -> Array:
    """The outputs (m, outputs) at `points` (m, inputs), which must be C-contiguous."""
    count = len(points)
    blocks = max((count + _MOST_POINTS - 1) // _MOST_POINTS, 1)
    stride = ((count + blocks - 1) // blocks + WIDE - 1) // WIDE * WIDE
    results = np.zeros((count, tape.outputs))
    whole = np.empty(tape.registers * stride + WIDE)
    work = whole[first_aligned(whole) :]
    for i in range(0, stride, WIDE):
        store(work, ZERO * stride + i, spread_wide(0.0))
        store(work, ONE * stride + i, spread_wide(1.0))
    for first in range(0, count, max(stride, 1)):
        _run(tape, points[first : first + stride], stride, work, results[first : first + stride])
    return results


@inner_kernel
def _run(tape: Tape, points: Array, stride: int, work: Array, results: Array) -> None:
    """Each register is `stride` numbers of `work`."""
    steps = tape.steps
    factors = tape.factors
    lanes = len(points)
    for k in range(len(steps)):
        code = steps[k, 0]
        to = steps[k, 1] * stride
        a = steps[k, 2] * stride
        b = steps[k, 3] * stride
        f = factors[k, 0]
        if code == MUL:
            g = factors[k, 1]
            c = steps[k, 4] * stride
            done = 0
            while done < lanes:
                product = multiply(load_wide(work, a + done), load_wide(work, b + done))
                store(work, to + done, add_product(multiply(g, load_wide(work, c + done)), f, product))
                done += WIDE
        elif code == OUTPUT:
            for i in range(lanes):
                results[i, np.uint64(steps[k, 1])] = f * work[np.uint64(a + i)]
        elif code == INPUT:
            store(work, to + (lanes - 1) // WIDE * WIDE, spread_wide(0.0))  # stale numbers may be slow to compute with
            for i in range(lanes):
                work[np.uint64(to + i)] = points[i, np.uint64(steps[k, 2])]
        elif code == SIN or code == COS:  # noqa: SIM109
            for i in range(0, lanes, WIDE):
                store(work, to + i, sine(load_wide(work, a + i), 0.5 * (code == COS)))
        elif code == DIV:
            for i in range(0, lanes, WIDE):
                store(work, to + i, divide(load_wide(work, a + i), load_wide(work, b + i)))
        else:
            for i in range((lanes + WIDE - 1) // WIDE * WIDE):
                work[to + i] = _rare(code, work[a + i], work[b + i])


@inner_kernel
def _rare(code: int, a: float, b: float) -> float:
    if code in (SQRT, NORM):
        return np.sqrt(a)
    if code == ABS:
        return abs(a)
    if code == MIN:
        return np.minimum(a, b)
    if code == MAX:
        return np.maximum(a, b)
    if code == BELOW:
        return 1.0 if a <= b else 0.0
    return np.sign(a)
