"""Two antennas of known size against other people's sweeps of them (docs/validation.md)."""

import dataclasses
import warnings

import numpy as np
import pytest
import skrf
from support import ROOT, load, one_port

import skrf_bicone as sb
from skrf_bicone.circuit import Line, Series, Shunt, Transformer

FOLDER = ROOT.parent / "shared" / "vna" / "antennas"
needs_the_sweeps = pytest.mark.skipif(
    not FOLDER.is_dir(), reason="other people's sweeps are not in this project"
)
pytestmark = pytest.mark.filterwarnings(
    "ignore::skrf_bicone.AccuracyWarning", "ignore::skrf_bicone.FitWarning"
)


def fed(name, *parts):
    return dataclasses.replace(sb.Scene.from_dict(load(f"{name}_scene.json")), feed=sb.Feed(parts=parts))


def lwa_sweep():
    """The mean of four dipoles. Their project refers them to 100 Ω, whatever the headers say."""
    with warnings.catch_warnings(action="ignore", category=sb.DataWarning):
        ports = [
            sb.read_vna(FOLDER / f"lwa1_stand_{stand}.s2p", port=port)
            for stand in (9, 204)
            for port in (1, 2)
        ]
    inside = (ports[0].f >= 10e6) & (ports[0].f <= 100e6)
    return one_port(ports[0].f[inside], np.mean([each.s[inside, 0, 0] for each in ports], axis=0), 100)


def ab900_sweep():
    return sb.read_vna(FOLDER / "ab900_room_mean.s1p")


@needs_the_sweeps
def test_the_lwa_dipole_with_its_hub():
    scene, sweep = fed("lwa", Series(inductance=0), Shunt(capacitance=0)), lwa_sweep()
    result = sb.fit(scene, sweep, ["feed.parts.0.inductance", "feed.parts.1.capacitance"])
    assert sb.compare(scene, sweep).attrs["rms_s11"] > 0.2
    assert result.rms_s11 < 0.04
    assert list(result.values.values()) == pytest.approx([146e-9, 3.7e-12], rel=0.1)


@needs_the_sweeps
def test_the_ab900_with_its_balun_and_its_antenna_factor():
    paths = ["parts.0.ratio", "parts.1.delay", "parts.1.impedance", "parts.1.loss_db", "delay"]
    result = sb.fit(
        fed("ab900", Transformer(1), Line(1e-9)), ab900_sweep(), [f"feed.{each}" for each in paths]
    )
    assert result.rms_s11 < 0.12
    megahertz, makers = np.loadtxt(FOLDER / "ab900_factor_free.csv", delimiter=",", encoding="utf-8-sig").T
    predicted = 20 * np.log10(
        sb.solve(result.scene, megahertz * 1e6).effective_length(90).antenna_factor.values.ravel()
    )
    assert np.sqrt(np.mean((predicted - makers) ** 2)) < 2


def test_a_crossbar_removes_the_spike_in_a_cages_antenna_factor():
    def roughness(crossbar):
        cage = sb.WireCage(0.5, 33, 0.003, 0.088, 6, ends="rod", end_angle_deg=54, crossbar=crossbar)
        solution = sb.solve(sb.Scene(cage), np.arange(230e6, 300e6, 1e6))
        factor = 20 * np.log10(solution.effective_length(90).antenna_factor.values.ravel())
        return np.abs(np.diff(factor, 2)).max()

    assert roughness(True) < 0.1 < 1 < roughness(False)


def test_a_crossbar_needs_a_rod_and_is_saved():
    with pytest.raises(sb.SceneError, match=r'crossbar.*ends="rod"'):
        sb.WireCage(0.5, 30, 0.003, 0.08, crossbar=True)
    scene = sb.Scene(sb.WireCage(0.5, 30, 0.003, 0.08, ends="rod", crossbar=True))
    assert sb.Scene.from_dict(scene.to_dict()) == scene


def lwa_stands(soil):
    """The ports are 9A, 9B, 10A and 10B, with x east. The scene's idle dipole, 36 mm lower, gets a port."""
    stand = fed("lwa", Series(inductance=146e-9), Shunt(capacitance=3.7e-12))
    wires = stand.antenna.wires[:21]
    dipole = dataclasses.replace(stand, antenna=sb.Wires(wires, stand.antenna.gap), ground=sb.Ground(soil))
    screen = sb.Screen(3, 0.01, pitch=0.1, wire_radius=1e-3)
    north = dataclasses.replace(dipole, azimuth_deg=90, inclusions=[screen])
    east = dataclasses.replace(dipole, feed_height=stand.feed_height - 0.036)
    return sb.Array([north, east] * 2, [(0, 0), (0, 0), (2.68, 5.23), (2.68, 5.23)])


def lwa_coupling_misses(array, frequency):
    """In dB rms, for each of the four sweeps between the stands."""
    model, misses = sb.solve(array, frequency, rtol=0.03).network(100).s_db, []
    for name, i, j in (("9A_10A", 0, 2), ("9A_10B", 0, 3), ("9B_10A", 1, 2), ("9B_10B", 1, 3)):
        with warnings.catch_warnings(action="ignore", category=sb.DataWarning):
            sweep = skrf.Network()
            sweep.read_touchstone(FOLDER / f"lwa1_{name}.s2p")
        misses.append(
            np.sqrt(np.mean((model[:, j, i] - np.interp(frequency, sweep.f, sweep.s_db[:, 1, 0])) ** 2))
        )
    return np.array(misses)


@needs_the_sweeps
@pytest.mark.slow
def test_the_coupling_between_two_lwa_stands():
    assert lwa_coupling_misses(lwa_stands(sb.Medium(8, 0.03)), np.linspace(25e6, 90e6, 14)).max() < 1.7
