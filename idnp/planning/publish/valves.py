"""Firings that valves can make. One under a pulse is lengthened, and other thrusters cancel what that adds."""

from __future__ import annotations

import numpy as np

from idnp.arrays import Array, Mask
from idnp.model.actuation import Actuation
from idnp.model.firings import firings_of, point_durations

_MOST_ROUNDS = 60
_SPARE = 1.001  # pulses in a firing that is raised
_RAISED = 0.5  # of a thruster's limit: no thrust is raised beyond this, so that others can still cancel it
_NEW_FIRING = 4.0  # the price of a thruster that would begin a firing, against one that is firing anyway
_CANCELLED = 1e-7  # of the thrusts at a point: a wrench that lacks less is kept


def in_short_firings(actuation: Actuation, time: Array, thrusts: Array, share: float = 1.0) -> Mask:
    """Which of the `thrusts` (m, thrusters) belong to a firing of less than that `share` of its pulse."""
    firings = firings_of(time, thrusts)
    is_short: Mask = np.append(firings.impulse < share * actuation.pulses[firings.thruster], False)[firings.labels]
    return is_short


def raised(actuation: Actuation, time: Array, thrusts: Array, most: Array) -> tuple[Array, Mask]:
    """Thrusts up to `most` (m, thrusters) with the same wrenches and no short firing, and those that stay short.

    Short firings are raised at points that they share, where the same thrusters can cancel them all.
    """
    durations = point_durations(time)
    wrenches = thrusts @ actuation.wrenches.T
    # A long firing may give up half of its thrust, which neither splits it nor makes it short.
    least = np.where(in_short_firings(actuation, time, thrusts, 2.0), thrusts, thrusts / 2)
    thrusts = thrusts.copy()
    is_raised = np.zeros(len(time), bool)
    is_blocked = np.zeros(thrusts.shape, bool)
    for _ in range(_MOST_ROUNDS):
        firings = firings_of(time, thrusts)
        deficits = actuation.pulses[firings.thruster] - firings.impulse
        is_short = np.append(deficits > 0, False)[firings.labels]
        merit = is_short.sum(axis=1) + len(actuation.thrusters) * is_raised + durations / time[-1]
        before = least.copy()
        least[is_short] = thrusts[is_short]
        asked = np.zeros(thrusts.shape, bool)
        for firing in np.flatnonzero(deficits > 0).tolist():
            thruster = firings.thruster[firing]
            room = (_RAISED * most[:, thruster] - thrusts[:, thruster]) * ~is_blocked[:, thruster]
            is_within = firings.labels[:, thruster] == firing
            places = np.flatnonzero(_widened(is_within) & (room > 0))
            if len(places):
                point = places[merit[places].argmax()]
                deficit = deficits[firing] + (_SPARE - 1) * actuation.pulses[thruster]
                least[point, thruster] = thrusts[point, thruster] + min(deficit / durations[point], room[point])
                asked[point, thruster] = True
        points = np.flatnonzero(asked.any(axis=1))
        if not len(points):
            break
        prices = np.where(_widened(thrusts > 0) | asked, 1.0, _NEW_FIRING)[points]
        left = wrenches[points] - least[points] @ actuation.wrenches.T
        added, lacking = actuation.allocate(left, most[points] - least[points], prices)
        is_kept = np.abs(lacking / actuation.units).max(axis=1) <= _CANCELLED * least[points].sum(axis=1)
        thrusts[points[is_kept]] = (least[points] + added)[is_kept]
        is_raised[points[is_kept]] = True
        for point in points[~is_kept].tolist():
            least[point] = before[point]
            is_blocked[point] |= _hopeless(actuation, asked[point], most[point])
    return thrusts, in_short_firings(actuation, time, thrusts)


def _widened(is_on: Mask) -> Mask:
    """With the neighbouring points."""
    wider = is_on.copy()
    wider[1:] |= is_on[:-1]
    wider[:-1] |= is_on[1:]
    return wider


def _hopeless(actuation: Actuation, asked: Mask, most: Array) -> Mask:
    """The `asked` thrusters that those with some `most` cannot cancel; or all, if only their limits prevent it."""
    unlimited = np.tile(np.where(most > 0, np.inf, 0.0), (len(most), 1))
    lacking = actuation.allocate(-actuation.wrenches.T, unlimited)[1]
    hopeless: Mask = asked & (np.abs(lacking / actuation.units).max(axis=1) > _CANCELLED)
    return hopeless if hopeless.any() else asked
