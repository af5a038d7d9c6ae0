"""The proof that some shapes keep their margins at every instant of a motion. docs/clearance.md has the argument.

Compiled code settles nearly every pair in every cell. What it leaves open is halved here, along directions from FCL.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Indices
from idnp.budget import Budget
from idnp.geometry.separation import Separation, separation, signed_separation
from idnp.geometry.solid import Solid, Solids
from idnp.verification.broad_phase import prove_cells
from idnp.verification.narrow_phase import PROVEN, ROWS, Rules, is_too_close, progress_of, wanted
from idnp.verification.sweep import Sweep, gap_at, place_pair
from idnp.verification.verdict import stretches

_MOST_MEASUREMENTS = 100_000
_GOLDEN = (math.sqrt(5) - 1) / 2
_WORTH_NAMING = 1e-4  # m
_SHORTEST = 1e-11  # of a cell


class Finding(NamedTuple):
    """A pair that is too close at `u` in a cell, or could not be proven clear there. `other` is as in `Sweep`."""

    part: int
    other: int
    cell: int
    u: float
    gap: float
    needed: float


class SweptProof:
    """One run of the proof. `parts` and `pieces` are the sweep's shapes, and no figure above `horizon` is sought."""

    def __init__(
        self, sweep: Sweep, rules: Rules, parts: Solids, pieces: Solids, horizon: float, budget: Budget
    ) -> None:
        self._sweep = sweep
        self._rules = rules
        self._parts = parts
        self._pieces = pieces
        self._budget = budget
        margins = rules.margins[1]
        own = margins[rules.pairs[:, 0], ~rules.pairs[:, 1]]
        others = margins[:, : rules.walls]
        least = min(own.min(initial=rules.margin), others.min(initial=rules.margin, where=others >= 0))
        self._progress = progress_of(sweep, least, horizon)
        self._measurements = 0

    @property
    def clearance(self) -> float:
        """After `run`, a lower bound (m) on the distance of all pairs that it proved, but those with a wall."""
        return float(self._progress.figures[PROVEN])

    def run(self) -> list[Finding]:
        """In order of time, at least one finding for each cell and part that is not proven clear of the scene."""
        cells = _scattered(len(self._rules.active))
        if not self._rules.active.all():
            cells = cells[self._rules.active[cells].any(axis=1)]
        batches = []
        while len(cells):
            self._budget.check()
            done = prove_cells(self._sweep, self._rules, self._progress, cells)
            found = self._progress.found
            batches += found[: int(self._progress.figures[ROWS])].tolist()
            cells = cells[done:]
            if not done:
                self._progress = self._progress._replace(found=np.empty((4 * len(found), found.shape[1])))
        rows = [(Finding(int(row[0]), int(row[1]), int(row[2]), *row[3:6]), row[6], row[7]) for row in batches]
        findings = {(each.cell, each.part): each for each, *_ in rows if not math.isnan(each.u)}
        for each, sag, error in rows:
            if (each.cell, each.part) not in findings and (finding := self._settle(each, sag, error)):
                findings[each.cell, each.part] = finding
        return [findings[key] for key in sorted(findings)]

    def distance(self, finding: Finding) -> float:
        """The signed distance (m) at a finding."""
        return signed_separation(*self._placed(finding, finding.u)).gap

    def doubt(self, finding: Finding) -> str:
        """A clause on how far the other shape may be from its stated place, if it is that of an uncertain body."""
        if finding.other < 0:
            return ""
        world = self._sweep.world
        error = self._sweep.deviations[world.group[finding.other], finding.cell] @ [1, world.levers[finding.other]]
        return f", which may by then be {error:.3g} m from its stated place" if error > _WORTH_NAMING else ""

    def rehearse(self) -> None:
        """Measure the first part against the first piece, to load the kernels that only a hard pair needs."""
        self._settle(Finding(0, 0, 0, 0.0, 0.0, 0.0), 0.0, 0.0)

    def _placed(self, pair: Finding, u: float) -> tuple[Solid, Array, Solid, Array]:
        self._budget.check()
        scratch = self._progress
        place_pair(self._sweep, pair.cell, u, pair.part, pair.other, scratch.q, scratch.X_WB, scratch.X_FS)
        other = self._pieces[pair.other] if pair.other >= 0 else self._parts[~pair.other]
        return self._parts[pair.part], scratch.X_FS[0], other, scratch.X_FS[1]

    def _settle(self, pair: Finding, sag: float, error: float) -> Finding | None:
        """Prove a pair all through its cell, or find where that fails."""
        figures = self._progress.figures
        spans = [(-1.0, 1.0)]
        goal = wanted(figures, pair.needed, False)
        while spans:
            first, last = spans.pop()
            middle = (first + last) / 2
            self._measurements = self._measurements + 1
            apart = separation(*self._placed(pair, middle), against=goal)
            is_stuck = abs(last - first) < _SHORTEST or self._measurements > _MOST_MEASUREMENTS
            if is_stuck or is_too_close(apart.gap - error, pair.needed):
                return pair._replace(u=middle, gap=apart.gap)
            for end in (first, last):
                bound = np.minimum(apart.gap, self._gap(pair, end, apart)) - sag * (end - middle) ** 2 / 4 - error
                if not bound >= goal:
                    spans.append((middle, end))
                elif pair.other < 0 or self._sweep.world.pieces.owner[pair.other] < self._rules.walls:
                    figures[PROVEN] = min(figures[PROVEN], bound)
        return None

    def _gap(self, pair: Finding, u: float, apart: Separation) -> float:
        direction = tuple(apart.direction.tolist())
        scratch = self._progress
        return gap_at(
            self._sweep, pair.cell, u, pair.part, pair.other, direction, scratch.q, scratch.X_WB, scratch.X_FS
        )


def _scattered(count: int) -> Indices:
    """All cells, in an order in which a near pair shows up early."""
    stride = round(count * _GOLDEN)
    while math.gcd(stride, count) > 1:
        stride += 1
    return np.arange(count) * stride % count


def worst_of(findings: list[Finding]) -> Finding:
    """The worst of a stretch. Depths are dear, so of the findings in contact the middle one stands for all."""
    touching = [each for each in findings if each.gap <= 0]
    return touching[len(touching) // 2] if touching else min(findings, key=lambda each: each.gap - each.needed)


def stretches_of(findings: list[Finding]) -> list[list[Finding]]:
    """Findings in order of time, grouped into runs that skip no cell."""
    return [[findings[k] for k in run] for run in stretches(np.array([each.cell for each in findings]))]
