"""A solution's headline figures, in words."""

from contextlib import suppress

import numpy as np

from .._arrays import Complexes, Reals
from .._errors import UnsupportedError, holding_warnings
from .._scene.feed import passed_fraction
from .._scene.orientation import is_symmetric
from .figures import bands_within, match_figures
from .pattern import far_field
from .points import Directions
from .solved import Solved

_OFF_CABLE = 10  # degrees; along an endless cable the gain has no limit
_LIMITS = {"VSWR 2": 1 / 3, "-10 dB": 10**-0.5}


def _band_text(frequency: Reals, s11: Complexes, limit: float) -> str:
    bands = bands_within(frequency, s11, limit)
    texts = [f"{low / 1e6:.4g} to {high / 1e6:.4g} MHz" for low, high in bands]
    at_edge = bands and (bands[0][0] == frequency.min() or bands[-1][1] == frequency.max())
    return (", ".join(texts) or "nowhere") + " (as far as was solved)" * bool(at_edge)


def match_summary(solved: Solved, z0: float) -> dict[str, str]:
    """The best match, and the bands that are matched."""
    if solved.impedance is None:
        return {}
    s11, frequency = solved.s11(z0), solved.frequency
    best = int(np.abs(s11).argmin())
    vswr, loss = match_figures(s11[best]).values()
    lines = {"best match": f"{-loss:.1f} dB at {frequency[best] / 1e6:g} MHz, VSWR {vswr:.3g}"}
    return lines | {
        f"within {name}": _band_text(frequency, s11, limit)
        for name, limit in _LIMITS.items()
        if frequency.size > 1
    }


def radiation_summary(solved: Solved, z0: float) -> dict[str, str]:
    """The peak gain and the efficiency of a solution at one frequency, where the solver gives them."""
    lines, at = {}, f"at {solved.frequency[0] / 1e6:g} MHz"
    with suppress(UnsupportedError):
        directions = Directions(
            solved.scene, None, None if is_symmetric(solved.scene) else np.arange(0, 360, 5)
        )
        far, name, suffix = far_field(solved, directions, z0, False).isel(frequency=0), "peak gain", ""
        with holding_warnings() as doubts:
            if not (far.gain > 0).any():
                undamped = far_field(solved, directions, z0, True).isel(frequency=0)
                if not doubts:
                    far, name, suffix = undamped, "peak gain without attenuation", "_without_attenuation"
        if (far[f"gain{suffix}"] > 0).any():
            if "phi_deg" in far.dims:
                far = far.isel(phi_deg=int(far[f"gain{suffix}"].fillna(0).max("theta_deg").values.argmax()))
            top = far[f"gain{suffix}"].idxmax().item()
            if cable := solved.radiation.checked and is_symmetric(solved.scene) and min(top, 180 - top) <= 2:
                far = far.sel(theta_deg=slice(_OFF_CABLE, 180 - _OFF_CABLE))
            peak = far.isel(theta_deg=int(np.nanargmax(far[f"gain{suffix}"].values)))
            gain, realized = (10 * np.log10(peak[name + suffix].item()) for name in ("gain", "realized_gain"))
            lines[name] = f"{gain:.1f} dBi {at}, {peak.theta_deg.item():g}° from the zenith"
            lines[name] += f", at azimuth {peak.phi_deg.item():g}°" if "phi_deg" in peak.coords else ""
            lines[name] += f"; realized {realized:.1f} dBi" * bool(np.isfinite(realized))
            lines[name] += (
                f" (leaving out the {_OFF_CABLE}° about the axis, where a wave follows the cable)" * cable
            )
        else:
            lines[name] = "none, since the field dies out in every direction"
        budget = solved.radiation.budget
        share = budget.radiated[0] / budget.accepted[0]
        lines["efficiency"] = f"{100 * share:.3g} % {at}" + (
            " (no power escapes a lossy medium)" if share == 0 else ""
        )
        if solved.scene.feed.parts and solved.impedance is not None:
            passed = passed_fraction(solved.scene.feed, solved.frequency, solved.impedance)[0]
            lines["feed"] = f"takes {100 * max(1 - passed, 0):.3g} % of the power that enters it {at}"
    return lines
