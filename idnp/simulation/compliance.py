"""The feedback of an arm that holds a body as heavy as its base. Needs no MuJoCo."""

from __future__ import annotations

import numpy as np

from idnp.arrays import Array

_YIELD = 0.02  # m or rad: the least error at which a joint gives all of its effort


def compliant_feedback(inertia: Array, limits: Array, bandwidth: float, error: Array, rate_error: Array) -> Array:
    """The accelerations (n,) that close the joints' errors, critically damped in each mode of their `inertia` (n, n).

    Between two heavy bodies, an arm has modes that move them, and far lighter ones in which only its links swing. The
    light ones need the whole `bandwidth` (rad/s), which in a heavy one would take more than the effort `limits` (n,).
    So a mode whose inertia over those limits is m gets ω = min(bandwidth, 1 / √(m · yield)), and ω² e + 2 ω ė.
    """
    scales = np.sqrt(limits)
    masses, modes = np.linalg.eigh(inertia / np.outer(scales, scales))
    frequencies = 1 / np.sqrt(np.maximum(masses * _YIELD, bandwidth**-2))
    modal_error = (scales * error) @ modes
    modal_rate_error = (scales * rate_error) @ modes
    accelerations: Array = modes @ (frequencies**2 * modal_error + 2 * frequencies * modal_rate_error) / scales
    return accelerations
