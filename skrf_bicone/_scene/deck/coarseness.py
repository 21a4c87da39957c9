"""Where a deck's own segments are too coarse for NEC, which then prints another impedance than ours.

The limits are the usual guidelines, after the NEC-2 manual (Burke and Poggio, 1981, part III).
"""

from typing import Any

import numpy as np

from ..._arrays import Integers, Mask
from ..segments import length
from .nodes import conductors

_LONGEST = 0.1  # wavelengths
_STEEPEST_STEP = 5.0  # between the lengths of segments that meet
_FEWEST = 7  # segments on the fed conductor; with fewer, its ends' charge and so its reactance are rough


def too_coarse(segments: Any, joints: Integers, real: Mask, fed: int, wavelength: float | None) -> list[str]:
    """A line for the deck's account, or none. `joints` (segments, 2) are the segments' nodes."""
    size = length(segments["ends"][:, 1] - segments["ends"][:, 0])
    shortest_at = np.full(joints.max() + 1, np.inf)
    np.minimum.at(shortest_at, joints, size[:, None])
    step = real * size / shortest_at[joints].min(axis=1)
    share = real * size / (wavelength or np.inf)
    conductor = conductors(joints)
    count = np.count_nonzero(conductor == conductor[fed])
    lines, faults = segments["line"], []
    if share.max() > _LONGEST * 1.001:
        faults.append(f"those of line {lines[share.argmax()]} are {share.max():.2g} wavelengths long")
    if step.max() > _STEEPEST_STEP:
        faults.append(
            f"one of line {lines[step.argmax()]} is {step.max():.0f} times as long as its neighbour"
        )
    if count < _FEWEST:
        faults.append(f"the fed wire has only {count}")
    if not faults:
        return []
    return [
        f"segments: too coarse for NEC, since {', and '.join(faults)}. NEC may print another impedance than "
        "ours, which does not depend on them; cut them finer, and it should come closer"
    ]
