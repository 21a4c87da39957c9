"""The solution on the box's faces, as the rings of current that radiate all that lies within."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from skrf_bicone import plugin
from skrf_bicone.plugin import ETA0

from .._arrays import Complexes, Integers, Mask, Reals
from .._geometry.curves import METAL
from .._geometry.layout import SNAP, Layout
from .._solving.band import Solved
from .._solving.elements import CORNERS, SIDES, gauss
from .._solving.system import System

_EXTRA_NODES = 3  # on each edge, beyond the order; the rings' grain then fades within one cell


class _Chain:
    """Edges of the mesh, with u and g = (1/ε)·∂u/∂n at Gauss nodes along them.

    g is not the slope of the solution, which converges slowly. It is the flux that the weak form
    leaves over on the triangles `behind` the edges, so its error in any integral is that of the
    impedance. `normal` points away from those triangles, as ρ + jz.
    """

    def __init__(
        self, system: System, behind: Mask, triangle: Integers, side: Integers, normal: Complexes
    ) -> None:
        """Gauss nodes along some sides of triangles, and the matrices that give the fields at them.

        The normal slope of u comes from the weak form's residual on the triangles `behind`, which is more
        accurate than differentiating u.
        """
        mesh, (t, weight) = system.mesh, gauss(system.order + _EXTRA_NODES)
        first, second = np.array(SIDES)[side].T
        start, stop = system.shapes.corners[triangle, first], system.shapes.corners[triangle, second]
        points = start[:, None] + t * (stop - start)[:, None]
        rho, s_rho, _ = mesh.stretched(points, triangle[:, None])
        self.rho, self.z, self.normal = rho.ravel(), points.imag.ravel(), np.repeat(normal, t.size)
        self.length = (np.abs(stop - start)[:, None] * weight * s_rho).ravel()
        places = (CORNERS[first, None] + t[:, None] * (CORNERS[second] - CORNERS[first])[:, None]).reshape(
            -1, 2
        )
        self._values = system.sampler(np.repeat(triangle, t.size), *places.T)[0]
        own = np.unique(
            [
                system.unknown[element, system.side_functions(i)]
                for element, i in zip(triangle, side, strict=True)
            ]
        )
        own = own[own < system.size]
        self._shapes = self._values[:, own]
        self._mass = splu(
            sparse.csc_array(self._shapes.T @ (self._shapes * (self.length / self.rho)[:, None]))
        )
        self._rows = [
            term[own]
            for term in system.part(np.flatnonzero(behind & np.isin(system.unknown, own).any(axis=1)))
        ]

    def tabulate(self, vectors: Complexes) -> tuple[Complexes, Complexes]:
        """u as (nodes, vectors), and each term's share of g as (terms, nodes, vectors)."""
        fluxes = [self._shapes @ self._mass.solve(row @ vectors.T) for row in self._rows]
        return self._values @ vectors.T, np.array(fluxes)


def _edges_on(system: System, among: Mask, normal: complex, place: float) -> tuple[Integers, Integers]:
    """The triangles of `among`, and their sides, that lie on the line at `place` along `normal`."""
    ends = system.shapes.corners[:, SIDES]
    on_line = np.abs((ends / normal).real - place) < 4 * SNAP * system.mesh.box.size
    triangle, side = np.nonzero(on_line.all(axis=-1) & among[:, None])
    return triangle, side


def _cross_section(layout: Layout, z: float) -> tuple[float, Reals, Integers]:
    """At a height outside the box: the radius of the outermost metal, and the radii and regions beyond it."""
    radii = [radius for slab in layout.slabs for radius in slab[:2]]
    radii.append(getattr(layout.scene.antenna, "shield_radius", 0))
    walls = np.unique([0, *(radius for radius in radii if np.isfinite(radius)), layout.geometry.box.right])
    regions = layout.geometry.region_at((walls[1:] + walls[:-1]) / 2 + 1j * z, clipped=False)
    first = np.flatnonzero(np.append(True, regions == METAL))[-1]
    changes = np.flatnonzero(np.diff(regions[first:])) + first
    return float(walls[first]), walls[changes + 1], regions[changes]


class Surface:
    """The enclosure of each frequency of one solution."""

    def __init__(self, layout: Layout, solved: Solved) -> None:
        """One chain around the box, and one across the plane through which each endless part leaves it."""
        system, mesh, box = solved.system, solved.system.mesh, solved.system.mesh.box
        self._solved, self._sign, self._count = solved, layout.geometry.antenna.polarity, 0
        within = mesh.in_box & ~mesh.in_stub
        faces = [(*_edges_on(system, within, 1, box.right), 1 + 0j)]
        self._tails, self._chains = [], []
        for sign, place, closed in ((1, box.top, box.closed_above), (-1, -box.bottom, box.closed_below)):
            if closed:
                continue
            core, radii, regions = _cross_section(layout, sign * (place + box.margin / 2))
            # What runs on inside endless metal never comes out.
            outside = (mesh.centres.real > core) & ~mesh.in_stub
            faces.append((*_edges_on(system, within & outside, 1j * sign, place), 1j * sign))
            if core or radii.size:
                behind = outside & (sign * mesh.centres.imag < place)
                triangle, side = _edges_on(system, behind, 1j * sign, place)
                self._chains.append(_Chain(system, behind, triangle, side, np.full(side.size, 1j * sign)))
                self._tails.append((sign, core, radii, regions))
        triangle, side = (np.concatenate([face[i] for face in faces]) for i in (0, 1))
        normal = np.concatenate([np.full(face[0].size, face[2]) for face in faces])
        self._chains.append(_Chain(system, within, triangle, side, normal))
        self._shells = len(layout.scene.capsule)

    def _tabulate(self) -> None:
        """Again whenever a later solve has grown the basis."""
        basis = self._solved.basis
        if self._count != basis.count:
            self._count, self._tables = basis.count, [chain.tabulate(basis.vectors) for chain in self._chains]
            shells = (basis.system.images(vector)[: self._shells].toarray() for vector in basis.vectors)
            self._energies = (
                np.stack([shell @ basis.vectors.conj().T for shell in shells], axis=-1)
                if self._shells
                else ()
            )

    def enclosure(self, row: int) -> plugin.Enclosure:
        """The equivalent currents n×H and E×n at one frequency, and the watts lost in the capsule."""
        self._tabulate()
        solved = self._solved
        weights = self._sign * solved.weights(np.array([row]))[0]
        case = solved.cases[row]
        admittivity = 1j * solved.k0[row] / ETA0
        rings, local = [], solved.system.mesh.walls.geometry.local
        for chain, (values, fluxes) in zip(self._chains, self._tables, strict=True):
            u, g = values @ weights, case @ (fluxes @ weights)
            on_fields = np.array([-chain.normal.imag * u, chain.normal.real * u, -g / admittivity])
            rings.append(plugin.Rings(chain.rho, chain.z, 2 * np.pi * chain.length * on_fields))
        tails = tuple(
            plugin.Tail(
                own,
                sign,
                core,
                radii,
                local(solved.permittivity[:, row], regions, np.full(regions.size, own.z[0])),
            )
            for own, (sign, core, radii, regions) in zip(rings, self._tails, strict=False)
        )
        # ½∫ωε″|E|² dV, with |E| = |∇u|/(ωε0|ε|ρ)
        loss = sum(
            np.pi / abs(admittivity) * case[i].imag * (weights.conj() @ energy @ weights).real
            for i, energy in enumerate(self._energies)
        )
        if self._shells and solved.system.port == "tip":  # the capsule also fills the tips behind the port
            passed = solved.port_voltage[row] * solved.port_current[row].conj()
            loss += (1 / solved.impedance[row] - passed).real / 2 * bool(case[0].imag)
        return plugin.Enclosure(
            rings[-1]._replace(rho=rings[-1].rho.real), tails, solved.system.mesh.buffer, float(loss)
        )
