import dataclasses
import json
import pickle

import numpy as np
import pytest
import skrf
from support import SOIL, TRUTH, load, over

import skrf_bicone as sb

CONE = sb.Bicone(0.5, 25)
BICONE = {"kind": "bicone", "arm_length": 1, "half_angle_deg": 20}


def test_every_reference_scene_round_trips(tmp_path):
    for case in load("full_wave.json"):
        scene = sb.Scene.from_dict(case["scene"])
        scene.to_toml(tmp_path / "scene.toml")
        copies = [
            sb.Scene.from_toml(tmp_path / "scene.toml"),
            sb.Scene.from_dict(json.loads(json.dumps(scene.to_dict()))),
        ]
        assert {scene, *copies, pickle.loads(pickle.dumps(scene))} == {scene}


def test_scenes_are_immutable_values():
    shells = [sb.Shell(0.6, sb.AIR)]
    scene = sb.Scene(CONE, capsule=shells)
    shells.clear()
    assert len(scene.capsule) == 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        scene.medium = SOIL


def test_values_as_people_type_them():
    typed = {
        "antenna": {"kind": "bicone", "arm_length": "150mm", "half_angle_deg": "25°"},
        "ground": {"medium": {"eps_r": "11", "sigma": "12 mS/m"}},
        "feed_height": "−40 cm",
        "feed": {"delay": "2.4 ns", "shunt_capacitance": "0.8 pF"},
    }
    assert sb.Scene.from_dict(typed) == TRUTH
    named = sb.Scene.from_dict(
        {"antenna": BICONE, "ground": {"medium": "average-ground"}, "feed_height": "10 ft"}
    )
    assert (named.ground.medium, named.feed_height) == (sb.Medium(15, 0.005), 3.048)


def test_other_ways_to_give_a_bicone():
    assert sb.Bicone.from_impedance(1, 120).characteristic_impedance == pytest.approx(120)
    cone = sb.Bicone.from_height(4, 3)
    assert (cone.arm_length, cone.half_angle_deg) == pytest.approx((5, 36.8699))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sb.Bicone(-1, 20), "arm_length: must be positive"),
        (lambda: sb.Bicone(np.nan, 20), "arm_length"),
        (lambda: sb.Bicone(True, 20), "arm_length: expected a real number"),
        (lambda: sb.Bicone("one", 20), "arm_length: expected a number"),
        (lambda: sb.Bicone(1, 90), "overlap"),
        (lambda: sb.Bicone(1, 120, 70), "overlap"),
        (lambda: sb.Bicone(1, 20, ends="opn"), "did you mean 'open'"),
        (lambda: sb.Monocone(1, 90), "half_angle_deg"),
        (lambda: sb.Dipole(1, 0.01, 2), "gap"),
        (lambda: sb.Medium(5, -0.01), "sigma: .*gain"),
        (lambda: sb.Medium(5 - 1j), "eps_r: expected a real number"),
        (lambda: sb.Feed(line_loss_db=-3), "a loss is a positive number"),
        (lambda: sb.Feed(fixture="balun.s2p"), "two-port"),
        (lambda: sb.Layer(1, sb.PEC), "medium: expected Material"),
        (lambda: sb.Ground(SOIL, [sb.Layer(1, SOIL)] * 101), "limit of 100"),
        (
            lambda: sb.Scene(CONE, capsule=[sb.Shell(0.4, sb.AIR)]),
            r"capsule\.0\.radius: .*smaller than the antenna",
        ),
        (lambda: sb.Scene(CONE, capsule=[sb.Shell(0.7, sb.AIR), sb.Shell(0.6, sb.AIR)]), "inside out"),
        (lambda: sb.Scene(CONE, ground=sb.Ground(SOIL)), "feed_height"),
        (lambda: sb.Scene(CONE, feed_height=1), "ground"),
        (lambda: sb.Scene(CONE, ground=SOIL, feed_height=1), "ground: expected Ground"),
        (lambda: over(CONE, sb.PEC, -1), "inside the metal"),
        (lambda: TRUTH.with_values({"ground.medium.eps": 3}), r"did you mean 'ground\.medium\.eps_r'"),
        (lambda: TRUTH.with_values({"ground.medium.sigma": -1}), r"^ground\.medium\.sigma: "),
    ],
)
def test_bad_parts_name_the_field(make, message):
    with pytest.raises(sb.SceneError, match=message) as caught:
        make()
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({}, "antenna: is missing"),
        (
            {"antenna": BICONE | {"arm_lenght": 1}},
            r"antenna\.arm_lenght: unknown key; did you mean 'arm_length'",
        ),
        ({"antenna": BICONE | {"arm_length": "15 cn"}}, r"antenna\.arm_length: unknown unit 'cn'; use m, "),
        ({"antenna": BICONE | {"arm_length": "15 MHz"}}, "unknown unit"),
        ({"antenna": BICONE | {"arm_length": "1,5 m"}}, "decimals with a point"),
        ({"antenna": BICONE | {"arm_length": 10**400}}, r"antenna\.arm_length"),
        ({"antenna": {"kind": "helix"}}, r"antenna\.kind: 'helix' is unknown.*plugin"),
        ({"antenna": BICONE, "medium": "pec"}, "medium: 'pec' cannot be used here"),
        (
            {"antenna": BICONE, "capsule": [{"radius": 2, "medium": {"eps_r": 0}}]},
            r"capsule\.0\.medium\.eps_r",
        ),
        ({"antenna": BICONE, "format_version": 2}, "upgrade"),
    ],
)
def test_bad_dicts_name_the_path(data, message):
    with pytest.raises(sb.SceneError, match=message):
        sb.Scene.from_dict(data)


def test_only_a_touching_shell_follows_the_arm():
    touching = sb.Scene(CONE, capsule=[sb.Shell(0.5, sb.AIR), sb.Shell(0.9, SOIL)])
    for length in (0.3, 0.8):
        assert [each.radius for each in touching.with_values({"antenna.arm_length": length}).capsule] == [
            length,
            0.9,
        ]
    loose = sb.Scene(CONE, capsule=[sb.Shell(0.6, sb.AIR)])
    assert loose.with_values({"antenna.arm_length": 0.3}).value("capsule.0.radius") == 0.6


def test_the_whole_feed_matches_scikit_rf_and_comes_off_again():
    band = skrf.Frequency(50, 300, 26, "MHz")
    medium, wide = skrf.media.DefinedGammaZ0(band), skrf.Frequency(40, 310, 271, "MHz")

    def fixture(frequency):
        own = skrf.media.DefinedGammaZ0(frequency, gamma=1j * frequency.w / 3e8)
        return own.resistor(7) ** own.line(3, "m") ** own.shunt_capacitor(3e-12)

    feed = sb.Feed(
        shunt_capacitance=2e-12, series_inductance=9e-9, impedance_ratio=4, delay=5e-9, line_impedance=75,
        line_loss_db=2, fixture=fixture(wide),
    )  # fmt: skip
    bare, fed = sb.solve(sb.Scene(CONE), band), sb.solve(sb.Scene(CONE, feed=feed), band)
    lumped = medium.inductor(9e-9) ** medium.shunt_capacitor(2e-12) ** bare.network()
    balanced = skrf.Network(frequency=band, z=lumped.z / 4, z0=50)
    gamma = 2 / 8.685889638 * np.sqrt(band.f / 1e9) + 5e-9j * band.w
    line = skrf.media.DefinedGammaZ0(band, z0_port=50, z0=75, gamma=gamma).line(1, "m")
    np.testing.assert_allclose(fed.network().s, (fixture(band) ** line**balanced).s, atol=1e-7)
    np.testing.assert_allclose(fed.impedance, bare.impedance)
    np.testing.assert_allclose(sb.deembed(fed.network(75), feed).z[:, 0, 0], bare.impedance, rtol=1e-9)
    assert sb.Scene.from_dict(json.loads(json.dumps(fed.scene.to_dict()))) == fed.scene
    with pytest.raises(sb.SceneError, match="never extrapolated"):
        sb.solve(fed.scene, 4e8)


@pytest.mark.parametrize(
    "band", [np.linspace(1e6, 9e6, 5), np.geomspace(1e6, 1e9, 7), np.array([1e6, 2e6, 7e6])]
)
def test_any_band_comes_back_from_a_scene_file(band, tmp_path):
    from skrf_bicone._scene import toml_file

    data = sb.Scene(sb.Bicone(0.15, 25)).to_dict() | {"frequency": toml_file.table_of(band)}
    toml_file.write(tmp_path / "scene.toml", data)
    np.testing.assert_allclose(
        toml_file.read(tmp_path / "scene.toml", sb.Scene.from_dict)[1], band, rtol=1e-12
    )
