"""Prints materials.json, from other people's implementations of the same models.

    pip install smrt==1.7 pedophysics==0.1.5 && python tests/data/make_materials.py

SCoBi runs in MATLAB, so its two values are carried over from the present file.
"""

import json
from pathlib import Path

import numpy as np

KELVIN, EPS0 = 273.15, 8.8541878188e-12


def from_smrt(material, frequency):
    """smrt has the opposite sign of loss."""
    from smrt.permittivity import generic_mixing_formula, ice, saline_water, soil, water

    kind, kelvin = material["kind"], material.get("temperature", 20) + KELVIN
    if kind == "maxwell-wagner":
        host, inclusion = (
            material[name]["eps_r"] + 1j * material[name].get("sigma", 0) / (2 * np.pi * frequency * EPS0)
            for name in ("host", "inclusion")
        )
        return np.conj(generic_mixing_formula.maxwell_garnett(material["fraction"], host, inclusion))
    model, arguments = {
        "peplinski": (soil.soil_permittivity_dobson85_peplinski95, ("moisture", "sand", "clay")),
        "dobson": (soil.soil_permittivity_dobson85_original, ("moisture", "sand", "clay")),
        "fresh-water": (water.water_permittivity_maetzler87, ()),
        "sea-water": (saline_water.seawater_permittivity_klein76, ("salinity",)),
        "ice": (ice.ice_permittivity_maetzler06, ()),
    }[kind]
    return np.conj(
        model(frequency, kelvin, *(material[each] / 1000 ** (each == "salinity") for each in arguments))
    )


def from_pedophysics(material, frequency):
    from pedophysics.pedophysical_models import bulk_ec, bulk_perm

    sigma, band = np.array([material["sigma"]]), np.array([frequency])
    eps_r, total = bulk_perm.LongmireSmithP(sigma, 5, band), bulk_ec.LongmireSmithEC(sigma, band)
    return (eps_r - 1j * total / (2 * np.pi * frequency * EPS0)).item()


if __name__ == "__main__":
    cases = json.loads(Path(__file__).with_name("materials.json").read_text())
    for case in cases:
        if peer := {"smrt": from_smrt, "pedophysics": from_pedophysics}.get(case["source"]):
            value = complex(peer(case["material"], case["frequency"]))
            case["permittivity"] = [value.real, value.imag]
    print(json.dumps(cases, indent=1))
