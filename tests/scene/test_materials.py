import numpy as np
import pytest
from support import EPS0, complex_of, impedance, load

import skrf_bicone as sb
from skrf_bicone import materials as m

CONE = sb.Bicone(0.1, 25)
EVERY = [
    m.Debye(4, [(10, 1e-9), (3, 1e-10)], 0.01),
    m.ColeCole(4, 20, 1e-9, 0.2, 0.01),
    m.MaxwellWagner(sb.Medium(3), m.SeaWater(), 0.2),
    m.LossTangent(2.1, 0.001),
    m.Table([1e6, 1e9], [20, 10], [0.01, 0.03]),
    m.Peplinski(0.2, 0.4, 0.2),
    m.Mironov(0.2, 0.2),
    m.Topp(0.2, 0.01),
    m.LongmireSmith(0.01),
    m.AlipioVisacro(0.01),
    m.FreshWater(),
    m.SeaWater(),
    m.Ice(),
    m.Dobson(0.2, 0.3, 0.3),
    m.ItuSoil(0.2, 0.4, 0.1),
    m.ItuMaterial(),
    m.Crim(0.2),
    m.Snow(400),
    m.Methanol(),
    m.Ethanol(),
    m.Acetone(),
    m.Saline(0.1),
]


def conductivity(material, frequency):
    return -material.permittivity(frequency).imag * 2 * np.pi * frequency * EPS0


@pytest.mark.parametrize("case", load("materials.json"), ids=lambda case: case["material"]["kind"])
def test_against_independent_implementations(case):
    material = sb.Scene.from_dict({"antenna": {"kind": "hertzian"}, "medium": case["material"]}).medium
    value, expected = material.permittivity(case["frequency"]), complex_of(case["permittivity"])
    assert (value.real, value.imag) == pytest.approx((expected.real, expected.imag), rel=1e-4)


@pytest.mark.parametrize("material", EVERY, ids=lambda each: each.kind)
def test_each_works_wherever_a_medium_does(material, tmp_path):
    frequency = np.clip(4e8, *material._limits().get("frequency", (0, np.inf)))

    def scene(medium):
        ground = sb.Ground(medium, [sb.Layer(0.05, medium)])
        return sb.Scene(CONE, ground=ground, feed_height=0.2, capsule=[sb.Shell(0.12, medium)])

    scene(material).to_toml(tmp_path / "scene.toml")
    loaded = sb.Scene.from_toml(tmp_path / "scene.toml")
    assert loaded == scene(material)
    constant = sb.Medium(material.permittivity(frequency).real, conductivity(material, frequency))
    np.testing.assert_allclose(impedance(loaded, frequency), impedance(scene(constant), frequency), rtol=1e-8)


def test_closed_forms():
    at_pole = 1e9 / (2 * np.pi)
    assert m.Debye(4, [(10, 1e-9)]).permittivity(at_pole) == pytest.approx(9 - 5j)
    assert m.ColeCole(4, 10, 1e-9, 0.5).permittivity(at_pole) == pytest.approx(9 - 5j * np.tan(np.pi / 8))
    assert m.LossTangent(2, 0.01).permittivity([1e3, 1e9]).tolist() == [2 - 0.02j] * 2
    assert EVERY[4].permittivity(np.sqrt(1e15)).real == pytest.approx(15)
    assert m.MaxwellWagner(m.SeaWater(), sb.Medium(3), 1).permittivity(1e8) == pytest.approx(3)


def test_soil_models_at_published_points():
    eps = m.Topp(0.3).permittivity(1e8).real
    assert -0.053 + 0.0292 * eps - 5.5e-4 * eps**2 + 4.3e-6 * eps**3 == pytest.approx(0.3)
    assert m.Mironov(0, 0).permittivity(1e9) == pytest.approx((1.634 - 0.03952j) ** 2)
    plain, corrected = (
        m.Peplinski(0.2, 0.4, 0.2, real_part=each).permittivity(1e9) for each in ("dobson", "corrected")
    )
    assert corrected == pytest.approx(plain + 0.15 * plain.real - 0.68)
    assert conductivity(m.AlipioVisacro(1e-3), 1e6) == pytest.approx(2.26e-3)
    assert m.AlipioVisacro(1e-3).permittivity(1e6).real == pytest.approx(37.68983, rel=1e-5)
    assert conductivity(m.AlipioVisacro(1e-2), 1e4) == pytest.approx(10.19515e-3)
    assert m.AlipioVisacro(1e-2).permittivity(1e4).real == pytest.approx(409.8883, rel=1e-5)


def test_itu_soil_meets_dobsons_where_the_ions_no_longer_matter():
    assert m.ItuSoil(0.35, 0.15, 0.2, 1300).permittivity(1e10) == pytest.approx(
        14.750 - 4.921j, rel=0.01
    )  # smrt
    sandy_loam = m.ItuSoil(0.2, 0.5152, 0.1342)
    assert sandy_loam.permittivity(1e9) == pytest.approx(
        m.ItuSoil(0.2, 0.5152, 0.1342, 1600.6).permittivity(1e9), rel=1e-4
    )


def test_itu_materials_follow_their_power_laws():
    assert m.ItuMaterial("concrete").permittivity(1e9).real == 5.24
    assert conductivity(m.ItuMaterial("concrete"), 1e10) == pytest.approx(0.2798, rel=1e-3)
    assert m.ItuMaterial("wet-ground").permittivity(1e10).real == pytest.approx(11.943, rel=1e-4)


@pytest.mark.parametrize(
    ("density", "expected"), [(200, 1.3336 - 3.98e-5j), (400, 1.7614 - 1.04e-4j), (700, 2.5339 - 2.314e-4j)]
)
def test_snow_is_near_maetzlers_mixing_formula_in_smrt(density, expected):
    value = m.Snow(density).permittivity(1e9)
    assert value.real == pytest.approx(expected.real, rel=0.03)
    assert value.imag == pytest.approx(expected.imag, rel=0.25)


def test_crim_adds_refractive_indices():
    assert m.Crim(0.25, 0.5, sb.Medium(4), sb.Medium(81)).permittivity(1e8) == pytest.approx(
        (1 + 2.25 + 0.25) ** 2
    )


def test_reference_liquids():
    # Static values at 25 °C, and the loss of a Debye pole at its corner, which is half its strength.
    static = [each(25).permittivity(1e3).real for each in (m.Methanol, m.Ethanol, m.Acetone)]
    assert static == pytest.approx([32.66, 24.43, 20.7], rel=2e-3)
    assert m.Methanol(25).permittivity(3.141e9).imag == pytest.approx(-(32.66 - 5.563) / 2)
    band = [3e8, 1e9, 3e9]  # two other authors' models of the same water
    np.testing.assert_allclose(
        m.Saline(0.154, 25).permittivity(band), m.SeaWater(25, 9).permittivity(band), rtol=0.01
    )
    np.testing.assert_allclose(m.Saline(0).permittivity(band), m.FreshWater().permittivity(band), rtol=0.005)


@pytest.mark.parametrize("moisture", [0.1, 0.2, 0.35])
def test_the_three_moisture_models_agree_on_a_loam(moisture):
    values = [
        each.permittivity(1e9).real for each in (m.Mironov(moisture, 0.1), m.Peplinski(moisture, 0.3, 0.1))
    ]
    np.testing.assert_allclose(values, m.Topp(moisture).permittivity(1e9).real, rtol=0.15)


@pytest.mark.parametrize(
    ("material", "frequency"),
    [
        (m.Peplinski(0.2, 0.4, 0.2), 5e7),
        (m.Mironov(0.2, 0.9), 1e9),
        (m.AlipioVisacro(0.01), 1e8),
        (m.Ice(), 1e5),
        (m.ItuMaterial(), 4e8),
        (m.Dobson(0.2, 0.3, 0.3), 4e8),
    ],
)
def test_use_outside_the_published_range_warns(material, frequency):
    with pytest.warns(sb.RangeWarning, match="published range"):
        sb.solve(sb.Scene(CONE, medium=material), frequency)


@pytest.mark.parametrize(
    "make",
    [
        lambda: EVERY[4].permittivity(2e9),
        lambda: m.Table([2e6, 1e6], [3, 3], [0, 0]),
        lambda: m.Mironov(25, 0.2),
        lambda: m.Peplinski(0.2, 0.8, 0.4),
        lambda: m.SeaWater(293),
        lambda: m.Crim(0.5),
        lambda: m.Methanol(5),
        lambda: m.Snow(0.4),
        lambda: m.ItuSoil(0.01, 0.1, 0.5).permittivity(1e8),
        lambda: m.Debye(4, [(-3, 1e-9)]),
    ],
)
def test_bad_materials_are_refused(make):
    with pytest.raises(sb.SceneError):
        make()
