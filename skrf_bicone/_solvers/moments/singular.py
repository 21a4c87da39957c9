"""The matrix's 1/R terms, whose shapes the elements integrate once for all frequencies.

Each term has a key: ("current",), or ("charge", one region, another, the side of the image or 0). Any other
key is of the metal's own impedance.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..._arrays import EPS0, MU0, Complexes, Integers, Reals
from ..._waves.green import QQ, static_shares
from ..._waves.layers import DOWN, Stack

Key = tuple[Any, ...]
DENSE_TERMS = 12
"""With more, as among many layers, each is mostly zeros."""


def singular_weight(stack: Stack, key: Key) -> Complexes:
    """The term's factor at each frequency.

    The currents' term takes jωμ0. A charges' term takes 1/jωε0, times 1/ε within one region or else the
    interface's static share (docs/moments.md).
    """
    s = 2j * np.pi * stack.frequency
    if key[0] == "current":
        return s * MU0
    _, source, region, side = key
    shares = static_shares(stack.permittivity, source, region, *((side, -side) if side else (DOWN, DOWN)))
    direct = source == region and not side
    return (1 / stack.permittivity[source] if direct or shares is None else shares[QQ]) / (s * EPS0)


class Block(NamedTuple):
    """Part of a term. The term is the sum of its blocks and of their transposes."""

    rows: Integers
    columns: Integers
    values: Reals

    @classmethod
    def of_symmetric(cls, matrix: Any) -> "Block":
        """A whole term, dense or sparse."""
        used = np.flatnonzero(abs(matrix).sum(axis=0))
        values = matrix[used][:, used] / 2
        return cls(used, used, values.toarray() if sparse.issparse(values) else values)


def stacked(terms: Mapping[Key, Sequence[Block]], size: int) -> Any:
    """As (terms, unknowns²): dense, or sparse if there are many."""
    if len(terms) <= DENSE_TERMS:
        whole = np.zeros((len(terms), size, size))
        for matrix, blocks in zip(whole, terms.values(), strict=True):
            for rows, columns, values in blocks:
                matrix[np.ix_(rows, columns)] += values
            matrix += matrix.T
        return whole.reshape(len(terms), -1)
    entries = [
        (values.ravel(), np.full(values.size, term), place.ravel())
        for term, blocks in enumerate(terms.values())
        for rows, columns, values in blocks
        for place in (rows[:, None] * size + columns, columns * size + rows[:, None])
    ]
    values, term_of, places = map(np.concatenate, zip(*entries, strict=True))
    return sparse.csr_array((values, (term_of, places)), shape=(len(terms), size * size))
