"""Large wire antennas, beside nec2c."""

import itertools
import subprocess
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from meter import measure
from peers import nec2c_impedances
from support import C0, SOIL, load, over

import skrf_bicone as sb

_PER_WAVELENGTH = 20  # nec2c's segments, at the highest frequency
_CAGE = sb.Scene(sb.WireCage(0.6, 30, 0.002, 0.04, 6, ends="closed"), tilt_deg=90, azimuth_deg=90)
_SITE_BAND, _HEIGHTS = np.linspace(30e6, 200e6, 6), [1, 2, 3, 4]


def mesh(cells, pitch, z, radius=0.001):
    marks = pitch * (np.arange(cells + 1) - cells / 2)
    lines = [[(x, y, z) for x in marks] for y in marks] + [[(x, y, z) for y in marks] for x in marks]
    return [sb.Wire(line, radius) for line in lines]


def dipole_over_mesh():
    dipole = sb.Wire([(-1.4, 0, 0), (1.4, 0, 0)], 0.002)
    return over(sb.Wires([dipole, *mesh(10, 0.3, -1.49)], 0.04), SOIL, 1.5)


def helix():
    turn = np.linspace(0, 16 * np.pi, 97)
    coil = np.column_stack([0.16 * (np.cos(turn) - 1), 0.16 * np.sin(turn), 0.02 + 0.22 * turn / (2 * np.pi)])
    return over(sb.Wires([sb.Wire([(0, 0, -0.02), *coil], 0.002)], 0.02), sb.PEC, 0.02)


def beverage(rods=True):
    foot = -2.0 if rods else -0.9
    wire = sb.Wire([(0, 0, foot), (0, 0, 1), (250, 0, 1), (250, 0, foot)], 0.001)
    return over(sb.Wires([wire], 0.1, [sb.Load((250, 0, 0), resistance=450)]), sb.Medium(13, 0.005), 1)


def through_layers():
    layers = [sb.Layer(0.025, sb.Medium(4 + 0.3 * i, 0.002 + 0.0005 * i)) for i in range(40)]
    dipole = sb.Wires([sb.Wire([(0, 0, -0.49), (0, 0, 0.49)], 0.001)], 0.01)
    return sb.Scene(dipole, ground=sb.Ground(sb.Medium(16, 0.022), layers), feed_height=-0.5125)


def lwa_over_mesh():
    """The Long Wavelength Array's dipole, over its mesh and dry soil."""
    scene = sb.Scene.from_dict(load("lwa_scene.json"))
    wires = [*scene.antenna.wires, *mesh(30, 0.1, 0.01 - scene.feed_height)]
    antenna = sb.Wires(wires, scene.antenna.gap, joints=scene.antenna.joints)
    return over(antenna, sb.Medium(13, 0.005), scene.feed_height)


def _site():
    cage = sb.Scene(_CAGE.antenna, ground=sb.Ground(sb.PEC), feed_height=1, tilt_deg=90, azimuth_deg=90)
    return sb.site_attenuation(cage, cage, _SITE_BAND, 3, _HEIGHTS, rtol=0.03).insertion_loss.values


def _far_point():
    solution = sb.solve(beverage(), 3.6e6)
    return lambda: solution.near_field(1e4, 2, phi_deg=0).e_z.values


def _sweep(scene, band, rtol=None):
    return lambda: sb.solve(scene, band, rtol=rtol).impedance.values


def _deck(scenes, band, shifts=(0,)):
    """The scenes' wires side by side, with the first fed. Each piece is one NEC wire."""
    from skrf_bicone.plugin import rotation

    cards, fed = ["CE"], None
    for scene, shift in zip(scenes, shifts, strict=True):
        for wire in scene.antenna.as_wires().wires:
            points = np.array(wire.points) @ rotation(scene).T + [shift, 0, scene.feed_height]
            for start, stop in itertools.pairwise(points):
                count = int(np.linalg.norm(stop - start) * _PER_WAVELENGTH * band[-1] / C0) + 1
                count += fed is None and count % 2 == 0
                fed = fed or (count + 1) // 2
                ends = " ".join(f"{each:.6f}" for each in (*start, *stop))
                cards.append(f"GW {len(cards)} {count} {ends} {wire.radius}")
    soil = scenes[0].ground.medium
    cards += ["GE 1", "GN 1"] if soil == sb.PEC else ["GE 0", f"GN 2 0 0 0 {soil.eps_r} {soil.sigma}"]
    cards += [f"FR 0 {band.size} 0 0 {band[0] / 1e6} {(band[1] - band[0]) / 1e6}", f"EX 0 1 {fed} 0 1 0"]
    return "\n".join([*cards, "XQ", "EN", ""])


def _nec2c(*decks):
    def job():
        with tempfile.TemporaryDirectory() as folder:
            for deck in decks:
                Path(folder, "in.nec").write_text(deck)
                subprocess.run(["nec2c", "-i", "in.nec", "-o", "out.txt"], cwd=folder, check=True)
            return nec2c_impedances(Path(folder, "out.txt").read_text())

    return job


def _site_decks():
    def cage(height):
        return sb.Scene(
            _CAGE.antenna, ground=sb.Ground(sb.PEC), feed_height=height, tilt_deg=90, azimuth_deg=90
        )

    return _nec2c(*(_deck([cage(1), cage(height)], _SITE_BAND, (0, 3)) for height in _HEIGHTS))


_MESH_BAND, _HELIX_BAND = np.linspace(20e6, 80e6, 7), np.linspace(200e6, 400e6, 21)
_LOW_BAND = np.linspace(1.8e6, 7.3e6, 51)
JOBS = {
    "mesh": (
        lambda: _sweep(dipole_over_mesh(), _MESH_BAND, 0.01),
        lambda: _nec2c(_deck([dipole_over_mesh()], _MESH_BAND)),
    ),
    "helix": (lambda: _sweep(helix(), _HELIX_BAND), lambda: _nec2c(_deck([helix()], _HELIX_BAND))),
    "beverage": (lambda: _sweep(beverage(), _LOW_BAND), lambda: _nec2c(_deck([beverage(False)], _LOW_BAND))),
    "site": (lambda: _site, _site_decks),
    "layers": (lambda: _sweep(through_layers(), [40e6, 60e6]), None),
    "far point": (_far_point, None),
    "lwa": (lambda: _sweep(lwa_over_mesh(), 50e6), None),
}


def _prepared(name, entrant):
    warnings.simplefilter("ignore", sb.BiconeWarning)
    sb.solvers()
    return JOBS[name][entrant]()


def run():
    for name, (_, peer) in JOBS.items():
        ours = measure(partial(_prepared, name, 0), 3)
        print(f"{name}: {ours.seconds:.3f} s, {ours.growth_mb:.0f} MB more, {ours.peak_mb:.0f} MB in all")
        try:
            theirs = measure(partial(_prepared, name, 1), 1).seconds if peer else None
        except (ImportError, FileNotFoundError, sb.UnsupportedError) as error:
            print(f"    nec2c: left out ({str(error).partition(';')[0]})")
        else:
            print(
                f"    nec2c: {theirs:.2f} s, or {theirs / ours.seconds:.1f} times" if theirs else "",
                flush=True,
            )
