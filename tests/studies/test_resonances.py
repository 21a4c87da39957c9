"""No resonance is missed, and each one's Q and band are those of the impedance itself."""

import numpy as np
import pytest
from support import impedance

import skrf_bicone as sb

SHELLED = sb.Scene(sb.Bicone(0.05, 25), capsule=[sb.Shell(0.06, sb.AIR), sb.Shell(0.15, sb.Medium(80))])
FILLED = sb.Scene(sb.Bicone(0.1, 10), capsule=[sb.Shell(0.1, sb.Medium(80))])


def vswr(scene, frequency, resistance):
    size = abs((z := impedance(scene, frequency)) - resistance) / abs(z + resistance)
    return (1 + size) / (1 - size)


@pytest.fixture(scope="module")
def shelled():
    return sb.resonances(SHELLED, (50e6, 1000e6), rtol=1e-5)


@pytest.mark.filterwarnings("ignore::skrf_bicone.AccuracyWarning")
def test_every_root_in_a_dense_shell(shelled):
    # A fine scan sees about 15. The others are modes of the shell whose Q reaches 1e9 and more.
    scan = np.linspace(50e6, 1000e6, 9001)
    crossings = np.flatnonzero(np.diff(impedance(SHELLED, scan, rtol=1e-3).imag > 0))
    assert np.isin(crossings + 1, np.searchsorted(scan, shelled.frequency)).all()
    assert shelled.sizes["resonance"] >= 15
    for at, q, kind in zip(shelled.frequency.values, shelled.q.values, shelled.kind.values, strict=True):
        if q < 1e7:
            step = min(
                0.02 * at / q, np.sort(abs(shelled.frequency.values - at))[1] / 2
            )  # short of the next root
            below, above = impedance(SHELLED, [at - step, at + step], rtol=1e-8).imag
            assert below * above < 0
            assert (below < 0) == (kind == "series")


def test_the_q_and_band_of_a_sharp_resonance():
    found = sb.resonances(FILLED, (100e6, 200e6))
    sharp = found.isel(resonance=int(abs(found.frequency - 166.01e6).values.argmin()))
    assert sharp.q.item() == pytest.approx(1449, rel=2e-3)
    edges = [sharp.band_start.item(), sharp.band_stop.item()]
    np.testing.assert_allclose(vswr(FILLED, edges, sharp.resistance.item()), 2, rtol=1e-3)
    assert sharp.bandwidth.item() == pytest.approx(edges[1] - edges[0])


def test_a_match_that_never_ends_has_no_bandwidth():
    found = sb.resonances(sb.Scene(sb.Bicone(0.15, 25)), (600e6, 750e6)).isel(resonance=0)
    assert found.frequency.item() == pytest.approx(684e6, rel=2e-3)
    assert found.band_start.item() == pytest.approx(470e6, rel=0.01)
    assert np.isnan([found.band_stop, found.bandwidth]).all()


def test_tune_finds_a_narrow_resonance(shelled):
    sharp = shelled.isel(resonance=int(abs(shelled.frequency - 415.0e6).values.argmin()))
    path, at = "capsule.1.medium.eps_r", sharp.frequency.item()
    start = SHELLED.with_values({path: 80.3})
    assert sharp.q > 1000
    assert sb.tune(start, at, path, (76, 84)).value == pytest.approx(80, rel=1e-5)
    assert sb.tune(start, at, path, (76, 84), aim="match", z0=sharp.resistance.item()).achieved < 0.01
