"""Arrays and a site scan, beside nec2c."""

import warnings
from functools import partial

import large
import numpy as np
from support import SOIL, over
from surroundings import beside

import skrf_bicone as sb

_BAND, _SITE_BAND, _HEIGHTS = np.linspace(8e7, 1.2e8, 11), np.linspace(3e7, 3e8, 6), [1, 2, 3, 4]
_DIPOLE = over(sb.Dipole(0.7, 2e-3, 0.02), SOIL, 0.5, tilt_deg=90)
_CAGE = over(large._CAGE.antenna, sb.PEC, 1, tilt_deg=90, azimuth_deg=90)
_SEGMENTS = 11  # to each dipole in NEC


def _places(count, least=1.6):
    random, places = np.random.default_rng(0), []
    while len(places) < count:
        place = random.uniform(0, 1.4 * least * count**0.5, 2)
        if all(np.hypot(*(place - other)) > least for other in places):
            places.append(place)
    return np.array(places)


def _ours(count, band, crossed=False):
    warnings.simplefilter("ignore", sb.BiconeWarning)
    stand = [_DIPOLE, _DIPOLE.with_values({"azimuth_deg": 90})][: 1 + crossed]
    array = sb.Array(stand * count, np.repeat(_places(count), len(stand), axis=0))
    return lambda: sb.solve(array, band, rtol=0.01).network().s


def _nec2c():
    """Each frequency's matrix is factored once, and each port is then driven in turn."""
    cards = ["CE"] + [
        f"GW {tag} {_SEGMENTS} {x - 0.7:.4f} {y:.4f} 0.5 {x + 0.7:.4f} {y:.4f} 0.5 0.002"
        for tag, (x, y) in enumerate(_places(64), 1)
    ]
    cards += ["GE 0", f"GN 2 0 0 0 {SOIL.eps_r} {SOIL.sigma}", f"PT 0 0 {_SEGMENTS // 2 + 1} 0"]
    for hertz in _BAND:
        cards.append(f"FR 0 1 0 0 {hertz / 1e6} 0")
        cards += [card for tag in range(1, 65) for card in (f"EX 0 {tag} {_SEGMENTS // 2 + 1} 0 1 0", "XQ")]
    return large._nec2c("\n".join([*cards, "EN", ""]))


def _site():
    warnings.simplefilter("ignore", sb.BiconeWarning)
    return lambda: (
        sb.site_attenuation(_CAGE, _CAGE, _SITE_BAND, 10, _HEIGHTS, rtol=0.03).insertion_loss.values
    )


def _site_decks():
    raised = [_CAGE.with_values({"feed_height": height}) for height in _HEIGHTS]
    return large._nec2c(*(large._deck([_CAGE, other], _SITE_BAND, (0, 10)) for other in raised))


def run():
    beside("64 dipoles, nec2c against ours", _nec2c, partial(_ours, 64, _BAND))
    beside("two cages 10 m apart, nec2c against ours", _site_decks, _site)
    beside("256 crossed pairs against 64", partial(_ours, 256, 1e8, True), partial(_ours, 64, 1e8, True))
