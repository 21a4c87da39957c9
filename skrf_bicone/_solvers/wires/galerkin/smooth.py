"""The rest of the matrix: the direct wave less its 1/R, and the layers' part less theirs, on the panels."""

import itertools
from collections.abc import Iterable

import numpy as np
from scipy import sparse

from ...._arrays import EPS0, MU0, Complexes, Reals, slices
from ...._scene.segments import dot
from ...._waves.green import PLAIN, QQ, QZ, TT, ZQ, ZZ, Request, Tables
from ...._waves.layers import Stack
from .basis import Basis
from .rules import NEAR, Pairs, Rule, distances, pairs_in_rows

_LOT = 60_000  # pairs of nodes at a time
_KEPT_LOTS = 3  # a structure with no more keeps its rules and tables for the next soil
_VALUES = 600_000  # points times frequencies
_FLAT = 1e-9  # a part of a unit vector that is only rounding


class _Lot:
    """Some rows' pairs. Each point's `_factors` say how much of each of the five kernels it takes."""

    def __init__(self, basis: Basis, pairs: Pairs) -> None:
        mesh, nodes, panels = basis.mesh, basis.mesh.panels, basis.mesh.panels.segments
        (apart, longer), sharp = distances(nodes, pairs), mesh.sharpness(panels)
        sharp = np.maximum(sharp[pairs.i], sharp[pairs.j])
        # Gauss's rule misses a share (k·length/nodes)² of the kernel's kink at R = 0.
        kinked = (apart < NEAR * longer) & ((sharp * longer / nodes.counts[pairs.i]) ** 2 > 10.0**-mesh.level)
        self._rule = rule = Rule(
            nodes, pairs, np.where(kinked, 1 / sharp, np.inf), int(nodes.counts.max()) + 1, False
        )
        i, j, offset = pairs.i[rule.pair], pairs.j[rule.pair], rule.here - rule.there
        rho = np.sqrt(dot(offset[:, :2], offset[:, :2]) + panels.radius[i] ** 2 + panels.radius[j] ** 2)
        ours, theirs = panels.tangent[pairs.i], pairs.tangent
        factors = [
            dot(ours[:, :2], theirs[:, :2]),
            ours[:, 2] * theirs[:, 2],
            -theirs[:, 2],
            -ours[:, 2],
            1 + 0 * apart,
        ]
        self._factors = np.array(factors)[:, rule.pair]
        self._together = np.flatnonzero(panels.region[i] == panels.region[j])
        self._region = panels.region[i[self._together]]
        self._distance = np.hypot(rho, offset[:, 2])[self._together, None]
        self._groups, requests = [], []
        if np.isfinite(mesh.media.bounds).any():
            # Level and upright wires need fewer kernels, and each fixes one axis of a table.
            lie = (
                3 * panels.region
                + (np.abs(panels.tangent[:, 2]) < _FLAT)
                + 2 * (np.hypot(*panels.tangent.T[:2]) < _FLAT)
            )
            label = (lie[pairs.i] * (lie.max() + 1) + lie[pairs.j])[rule.pair]
            for points in (np.flatnonzero(label == each) for each in np.unique(label)):
                kinds = np.flatnonzero(np.abs(self._factors[:, points]).max(axis=1) > _FLAT).tolist()
                regions = int(panels.region[j[points[0]]]), int(panels.region[i[points[0]]])
                heights = rule.there[points, 2], rule.here[points, 2]
                requests.append(
                    Request(*regions, rho[points], *heights, tuple((each, PLAIN) for each in kinds))
                )
                self._groups.append((points, kinds))
        self._tables = Tables(mesh.media, mesh.level, requests) if requests else None
        self._crossed = any(QZ in kinds or ZQ in kinds for _, kinds in self._groups)
        self.points, self.rows = rule.pair.size, rule.rows

    def matrices(self, stack: Stack) -> Complexes:
        """Between nodes, as (rows, all, kinds, frequencies): for J·J′, q·q′, and any q·J′ and J·q′."""
        values = np.zeros((self.points, 4 if self._crossed else 2, stack.frequency.size), complex)
        direct = (np.exp(-1j * stack.k[self._region] * self._distance) - 1) / (4 * np.pi * self._distance)
        values[self._together, 0] = direct * self._factors[:2, self._together].sum(axis=0)[:, None]
        values[self._together, 1] = direct * (1 / stack.permittivity)[self._region]
        for (points, kinds), found in zip(
            self._groups, self._tables.values(stack) if self._tables else (), strict=True
        ):
            found = found * self._factors[:, points][kinds].T[..., None]
            for index, kind in enumerate(kinds):
                values[points, {TT: 0, ZZ: 0, QQ: 1, QZ: 2, ZQ: 3}[kind]] += found[:, index]
        matrix = self._rule.matrix(self._rule.entries(values.reshape(self.points, -1)))
        s = 2j * np.pi * stack.frequency
        return (
            matrix.reshape(*matrix.shape[:2], *values.shape[1:])
            * [s * MU0, 1 / (s * EPS0), s * MU0, s * MU0][: values.shape[1]]
        )


def _times(moments: sparse.csr_array | Reals, values: Complexes) -> Complexes:
    """momentsᵀ·values, over the first axis of both."""
    flat = np.ascontiguousarray(values).reshape(len(values), -1).view(float)
    return (moments.T @ flat).view(complex).reshape(-1, *values.shape[1:])


class Smooth:
    def __init__(self, basis: Basis) -> None:
        self._basis, self._moments = basis, basis.moments(basis.mesh.panels)
        if basis.size < 400:  # dense products are faster until the matrices are mostly zeros
            self._moments = tuple(each.toarray() for each in self._moments)
        lots = pairs_in_rows(basis.mesh.panels, _LOT)
        first = list(itertools.islice(lots, _KEPT_LOTS + 1))
        self._kept = [_Lot(basis, each) for each in first] if len(first) <= _KEPT_LOTS else []

    def _lots(self) -> Iterable[_Lot]:
        return self._kept or (
            _Lot(self._basis, each) for each in pairs_in_rows(self._basis.mesh.panels, _LOT)
        )

    def matrices(self, stack: Stack) -> Complexes:
        """As (frequencies, unknowns, unknowns)."""
        size, (current, charge) = self._basis.size, self._moments
        total = np.zeros((stack.frequency.size, size, size), complex)
        for lot in self._lots():
            touched = np.flatnonzero(abs(current[lot.rows]).sum(axis=0))
            for some in slices(stack.frequency.size, _VALUES // lot.points):
                parts = lot.matrices(stack.at(some)).transpose(2, 1, 0, 3)
                on_current, on_charge = _times(current, parts[0]), _times(charge, parts[1])
                if len(parts) > 2:
                    on_charge += _times(current, parts[2])
                    on_current += _times(charge, parts[3])
                for moments, half in ((current, on_current), (charge, on_charge)):
                    total[some, touched] += _times(
                        moments[lot.rows][:, touched], half.swapaxes(0, 1)
                    ).transpose(2, 0, 1)
        for each in total:
            each += each.T.copy()
        return total
