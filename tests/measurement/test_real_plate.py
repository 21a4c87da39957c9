"""A metal plate's measured radar cross-section (Austin CEM Benchmarks), which is not part of this project."""

import numpy as np
import pytest
from support import C0, ROOT, impedance

import skrf_bicone as sb

FOLDER = ROOT.parent / "shared" / "vna" / "antennas"
FREQUENCY, WIDTH, HEIGHT, RANGE = 2.56e9, 0.2667, 0.1524, 8.0
PROBE = sb.Wires([sb.Wire([(0, 0, -0.02), (0, 0, 0.02)], 1e-4)], 0.002)


def echo(angle_deg, polarisation, distance):
    """The impedance of an upright dipole that faces the plate."""
    across = np.array([np.sin(np.radians(angle_deg)), np.cos(np.radians(angle_deg)), 0])
    up = np.array([0, 0, 1])
    if polarisation == "H":
        across, up = across[[0, 2, 1]], np.array([0, 1, 0])
    corners = [
        [distance, 0, 0] + (a * WIDTH * across + b * HEIGHT * up) / 2
        for a, b in ((1, 1), (-1, 1), (-1, -1), (1, -1))
    ]
    return impedance(sb.Scene(PROBE, inclusions=[sb.Plate(corners)]), FREQUENCY).item()


@pytest.mark.slow
@pytest.mark.skipif(not FOLDER.exists(), reason="the measurement is not here")
@pytest.mark.parametrize("polarisation", "VH")
def test_its_cross_section(polarisation):
    """By the radar equation, |ΔZ| = 2R·G·λ·√σ/((4π)^1.5·d²). A quarter wave further off, ΔZ is reversed."""
    angle, measured = np.loadtxt(FOLDER / f"austin_plate_{polarisation}.txt")[::24, 2:].T
    alone, wavelength = sb.solve(sb.Scene(PROBE), FREQUENCY), C0 / FREQUENCY
    per_root = (
        2 * alone.impedance.item().real * alone.far_field(90).gain.item() * wavelength / (4 * np.pi) ** 1.5
    )
    change = [
        abs(echo(turn, polarisation, RANGE) - echo(turn, polarisation, RANGE + wavelength / 4)) / 2
        for turn in angle
    ]
    missed = np.abs(20 * np.log10(np.array(change) * RANGE**2 / per_root + 1e-9) - measured)
    assert np.median(missed) < 1
