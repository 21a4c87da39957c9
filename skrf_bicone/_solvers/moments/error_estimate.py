"""The error of a solution at one level.

It has three parts. The change from the coarser basis falls with the level. The rules, a series across the
band and rounding are shared by both bases, so that change cannot show them. The elements' model error stays
at any level. The admittance is stationary, so each of the last two is a quadratic form in the currents, over
the port's own admittance. Arrays are (frequencies, ports) unless they say otherwise.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.spatial.distance import cdist

from ..._arrays import ETA0, Complexes, Reals
from ..._waves.layers import Stack
from ..._waves.quadrature import EPS
from ..refine import RESISTANCE_SLACK, Step, relative_change
from .capsule import Capsule
from .elements import Elements, Metal
from .kernels import is_tiny
from .placement import Placement
from .ports import PortCurrents

_LEAST_COUPLING = 0.01  # of (size/distance)³: two thin dipoles side by side couple by a few times that
_MOST_SCREENED = 0.05  # what a lossy medium may pass between antennas that are solved together
_QUADRATURE = 0.05  # of the error that a level aims for, from the rules and tables that both bases share
_TAIL_SHARES = (0.2, 1.0)  # of a series' last two terms, which stand for all that follow them


def usual_coupling(placements: Sequence[Placement], k: Complexes, impedance: Complexes) -> Reals:
    """A low estimate of each |Z_ij| between antennas that are not crossed, in ohms; 0 on the diagonal.

    Beside √|Z_ii·Z_jj| it goes as (s/d)³ in the near field and as (ks)³/kd in the far field, for sizes s ≤
    1/k. `k` are the wavenumbers round the metal, as (regions, frequencies). A lossy medium screens more than
    that.
    """
    if len(placements) < 2:
        return np.zeros(impedance.shape)
    slowest, loss = np.abs(k).min(axis=0)[:, None], (-k.imag).max(axis=0)[:, None, None]
    roots = np.sqrt(np.minimum([placement.antenna.reach for placement in placements], 1 / slowest))
    feeds, sizes = np.array([placement.feed for placement in placements]), roots[:, None] * roots[..., None]
    distance = np.maximum(cdist(feeds, feeds), sizes)
    share = _LEAST_COUPLING * (sizes / distance) ** 3 * np.maximum(slowest[..., None] * distance, 1) ** 2
    share *= np.where(loss > 0, np.minimum(np.exp(-loss * distance), _MOST_SCREENED), 1) * (
        1 - np.eye(len(feeds))
    )
    own = np.sqrt(np.abs(np.einsum("fii->fi", impedance)))
    return share * own[:, None] * own[..., None]


def _own_admittance(solved: PortCurrents) -> Reals:
    return np.abs(np.einsum("fii->fi", solved.admittance))


def _power_scale(solved: PortCurrents) -> Reals:
    """What a change of power is judged against. The resistance need only be right to `RESISTANCE_SLACK`."""
    watts = np.einsum("fii->fi", solved.admittance).real
    if (
        solved.adjoint is not None
    ):  # one source's resistance may pass through zero, so all of them are its scale
        voltage, current = solved.sources.swapaxes(0, 1)
        watts = np.abs((voltage * current.conj()).real).sum(axis=1, keepdims=True)
    return RESISTANCE_SLACK * np.abs(watts) + 1e-300


def series_tail(series: Complexes, frequency: Reals, solved: PortCurrents) -> Reals:
    """The relative change from the last terms of the `series` of the smooth matrix over f."""
    currents, tail = solved.currents, np.zeros(solved.admittance.shape[:2])
    for term, share in zip(series[-2:], _TAIL_SHARES, strict=True):
        volts = frequency[:, None, None] * share * (term @ currents)
        tail += np.abs((currents * volts).sum(axis=1)) / _own_admittance(solved)
        # The power goes to the matrix's real part alone, which in a small antenna is a tiny share of it.
        tail += np.abs((currents.conj() * volts).sum(axis=1).real) / _power_scale(solved)
    return tail


def _change(metal: Metal, stack: Stack, fine: PortCurrents, coarse: PortCurrents) -> Reals:
    """Of the impedance matrix between the two bases, as (frequencies, ports, ports)."""
    impedance, rough = np.linalg.inv(fine.admittance), np.linalg.inv(coarse.admittance)
    # A mutual impedance may vanish, as between crossed dipoles, so its error is judged beside the others.
    usual = usual_coupling(metal.placements, stack.k[np.unique(metal.corner_regions)], impedance)
    change = np.abs(rough - impedance) / np.maximum(np.abs(impedance), usual)
    for port in () if metal.active else range(impedance.shape[1]):
        change[:, port, port] = relative_change(impedance[:, port, port], rough[None, :, port, port])
    return change


def _rounding(elements: Elements, stack: Stack, diagonals: Complexes, solved: PortCurrents) -> Reals:
    """A small loop's charge is a difference of large terms.

    So is the power of currents that cancel far away.
    """
    stored = (np.abs(diagonals[..., None]) * np.abs(solved.currents) ** 2).sum(axis=1)
    k, size = np.abs(stack.k).min(axis=0)[:, None], elements.metal.size
    moment = k * np.column_stack(
        [elements.unsigned_moment(port) for port in np.moveaxis(solved.currents, -1, 0)]
    )
    if is_tiny(elements.media, size):
        moment *= k * size
    return 10 * EPS * stored / _own_admittance(solved) + np.minimum(
        EPS * ETA0 * moment**2 / _power_scale(solved), 1
    )


def _relative(bound: Callable[[Stack, Complexes], Reals], stack: Stack, solved: PortCurrents) -> Reals:
    """A `bound` in siemens, over the admittance.

    With several sources it lies between their currents and the adjoint.
    """
    siemens = np.column_stack([bound(stack, port) for port in np.moveaxis(solved.currents, -1, 0)])
    if solved.adjoint is not None:
        siemens = np.sqrt(siemens * bound(stack, solved.adjoint)[:, None])
    return siemens / _own_admittance(solved)


def _between_ports(error: Reals) -> Reals:
    """The geometric mean for each two ports, as (frequencies, ports, ports)."""
    return np.sqrt(error[:, None] * error[..., None])


def error_parts(
    elements: Elements,
    stack: Stack,
    solved: tuple[PortCurrents, PortCurrents],
    diagonals: Complexes,
    tail: Reals,
    capsule: Capsule | None,
) -> Step:
    """For `refine.settle`.

    `solved` holds the fine and the coarse solution, and `diagonals` are the matrices'.
    """
    fine, coarse = solved
    unresolved, model_error = (
        _relative(elements.unresolved, stack, fine),
        _relative(elements.model_error, stack, fine),
    )
    if capsule:
        truncated, uneven = capsule.left_out(elements, stack.frequency, fine.currents[..., 0])
        unresolved = unresolved + truncated[:, None] / _own_admittance(fine)
        model_error = model_error + uneven[:, None] / _own_admittance(fine)
    shared = (
        tail + _rounding(elements, stack, diagonals, fine) + unresolved + _QUADRATURE * 10.0**-elements.level
    )
    change = _change(elements.metal, stack, fine, coarse)
    return Step(change, 0 * change, _between_ports(shared), _between_ports(model_error))
