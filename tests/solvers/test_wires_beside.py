"""Wires beside surfaces and each other, against closed forms and two-dimensional solutions."""

import numpy as np
import pytest
from ordinary import ORDINARY
from scipy import sparse
from scipy.sparse.linalg import spsolve
from support import C0, EPS0, ETA0, SOIL, impedance, over

import skrf_bicone as sb

LOW = 1e6  # Hz, at which a metre of line is a lumped part


def level(half, **options):
    return sb.Wires([sb.Wire([(-half, 0, 0), (half, 0, 0)], 0.001, **options)], 0.004)


def on_layers(antenna, height, *layers, ground=sb.PEC):
    return sb.Scene(
        antenna, ground=sb.Ground(ground, [sb.Layer(*each) for each in layers]), feed_height=height
    )


def elastance(scene_of, rtol=None):
    """2πε0 over the capacitance per metre. The difference of two lengths leaves out the ends and the gap."""
    short, long = (sb.solve(scene_of(half), LOW / 10, rtol=rtol) for half in (0.5, 1.0))
    added = (1 / long.impedance - 1 / short.impedance).item() / (2j * np.pi * LOW / 10)
    return 2 * np.pi * EPS0 * 0.25 / added


def by_boundary_charges(height, jacket, outer, images, count=600):
    """The same for a wire of unit radius, from even charges on short arcs of its metal and its jacket.

    `images` are the strength and the further depth of each image of a charge in the surface.
    """
    unit = np.exp(2j * np.pi * (np.arange(count) + 0.5) / count)
    points, normal = np.append(unit, outer * unit) + 1j * height, np.tile(unit, 2)
    arcs = np.repeat([1, outer], count) * 2 * np.pi / count
    offset = points[:, None] - points + np.diag(arcs / (2 * np.pi))
    potential, flux = -np.log(abs(offset)), (normal[:, None] / offset).real
    np.fill_diagonal(flux, np.pi / count / arcs)
    for strength, depth in images:
        offset = points[:, None] - (points.conj() - 1j * depth)
        potential, flux = (
            potential - strength * np.log(abs(offset)),
            flux + strength * (normal[:, None] / offset).real,
        )
    bound = (1 - jacket) * flux + np.diag((1 + jacket) * np.pi / arcs)
    charges = np.linalg.solve(np.vstack([potential[:count], bound[count:]]), np.repeat([1.0, 0], count))
    return 1 / (jacket * charges[:count].sum())


@pytest.mark.parametrize("radii", [1.3, 2, 2.5, 10])
def test_a_wire_over_metal_is_the_exact_line(radii):
    found = elastance(lambda half: over(level(half), sb.PEC, radii * 1e-3))
    assert found == pytest.approx(np.arccosh(radii), rel=1e-3)


@pytest.mark.parametrize("radii", [2.6, 4, 5])
def test_a_twin_line_has_the_exact_impedance(radii):
    """From the open line and the shorted one, so that both its charge and its current count."""

    def line(shorted):
        y, frequency = radii * 5e-4, C0 / 80
        ends = [(10, -y, 0), (0, -y, 0), (0, y, 0), (10, y, 0), *[(10, -y, 0)] * shorted]
        solution = sb.solve(sb.Scene(sb.Wires([sb.Wire(ends, 0.001)], 0.002)), frequency)
        assert solution.error.item() < 2e-3
        return solution.impedance.item()

    assert np.sqrt(line(True) * line(False)) == pytest.approx(ETA0 / np.pi * np.arccosh(radii / 2), rel=1e-3)


def test_a_twin_line_loses_more_as_its_current_crowds():
    ends = [(3, -0.002, 0), (0, -0.002, 0), (0, 0.002, 0), (3, 0.002, 0), (3, -0.002, 0)]
    solution = sb.solve(sb.Scene(sb.Wires([sb.Wire(ends, 0.001, conductivity=5.8e9)], 0.002)), LOW)
    alone = 6 / (2 * np.pi * 0.001) * np.sqrt(np.pi * LOW * ETA0 / C0 / 5.8e9)
    assert solution.impedance.item().real == pytest.approx(alone / np.sqrt(1 - 0.5**2), rel=0.01)
    power = solution.power()
    assert (power.antenna_loss + power.radiated).item() == pytest.approx(power.accepted.item(), rel=1e-3)


def test_a_layer_with_no_contrast_changes_neither_the_answer_nor_its_error():
    layered = sb.solve(on_layers(level(0.5), 0.0015, (0.0005, sb.Medium(1))), 1e7)
    bare = sb.solve(over(level(0.5), sb.PEC, 0.002), 1e7)
    np.testing.assert_allclose([layered.impedance, layered.error], [bare.impedance, bare.error], rtol=1e-6)
    fields = [each.near_field([0.1, 5], each.scene.feed_height + 0.2, phi_deg=30) for each in (layered, bare)]
    np.testing.assert_allclose(fields[0].e_z, fields[1].e_z, rtol=1e-4)


@pytest.mark.parametrize(("eps_r", "height"), [(1.001, 1.5), (2.3, 1.05), (2.3, 2), (10, 1.5)])
def test_a_wire_on_a_thin_layer_over_metal(eps_r, height):
    contrast = (eps_r - 1) / (eps_r + 1)
    images = [(-contrast, 0), *((-(1 - contrast**2) * (-contrast) ** n, 2 * (n + 1)) for n in range(40))]
    found = elastance(lambda half: on_layers(level(half), height * 1e-3, (0.001, sb.Medium(eps_r))))
    assert found == pytest.approx(by_boundary_charges(height, 1, 1.01, images, 200), rel=2e-3)


@pytest.mark.parametrize("height", [2, 2.2, 4])
def test_a_jacketed_wire_lying_on_a_conducting_soil(height):
    jacket = {"jacket": sb.Medium(2.3), "jacket_radius": 0.002}
    found = elastance(lambda half: over(level(half, **jacket), sb.Medium(15, 1), height * 1e-3), 0.02)
    assert found == pytest.approx(by_boundary_charges(height, 2.3, 2, [(-1, 0)], 1000), rel=5e-3)


def test_a_jacketed_wire_half_buried_in_a_conducting_soil():
    """Against finite differences in ln r and θ, on the half that is right of the axis."""
    step, rings, rays = np.log(2) / 30, 330, 150
    ring, ray = np.divmod(np.arange(rings * rays), rays)
    size = np.where(ring < 30, 2.3, np.where(ray < rays / 2, 1e9, 1))
    matrix, aspect = (
        sparse.diags_array(2 * size * ((ring == 0) | (ring == rings - 1))),
        (np.pi / rays / step) ** -2,
    )
    for one, shift, weight in ((ring < rings - 1, rays, 1), (ray < rays - 1, 1, aspect)):
        one = np.flatnonzero(one)
        slope = sparse.coo_array(
            (
                np.tile([1, -1], one.size),
                (np.repeat(np.arange(one.size), 2), np.c_[one, one + shift].ravel()),
            ),
            shape=(one.size, size.size),
        )
        matrix += slope.T @ (slope * (weight * 2 / (1 / size[one] + 1 / size[one + shift]))[:, None])
    potential = spsolve(matrix.tocsc(), 2 * size * (ring == 0))
    expected = step / (2 * 2.3 * (1 - potential[:rays]).mean())
    jacket = {"jacket": sb.Medium(2.3), "jacket_radius": 0.002}
    found = elastance(lambda half: over(level(half, **jacket), sb.Medium(15, 0.1), 0), 0.027)
    assert found.real == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("height", [0, 0.002])
def test_a_jacketed_dipole_on_soil_is_known_to_one_per_cent(height):
    wire = sb.Wire([(-5, 0, 0), (5, 0, 0)], 0.001, jacket=sb.Medium(2.3), jacket_radius=0.002)
    assert sb.solve(over(sb.Wires([wire], 0.05), SOIL, height), [3e6, 7e6, 14e6]).error.max() < 0.01


def test_a_conducting_film_is_metal_to_the_charge():
    """Its sheet resistance is far too low for the charge, and far too high for the current to notice."""
    found = elastance(lambda half: on_layers(level(half), 0.004, (1e-5, sb.Medium(1, 1e4)), ground=sb.AIR))
    assert found.real == pytest.approx(np.arccosh(4), rel=1e-3)


def test_a_wire_whose_surface_cuts_the_next_interface_is_refused():
    with pytest.raises(sb.UnsupportedError, match="cut off centre"):
        impedance(on_layers(level(0.5), 0, (0.0005, sb.Medium(3)), ground=SOIL), 1e7)


@pytest.mark.parametrize("ground", [sb.Medium(80, 4), sb.Medium(1, 5.8e7)])
def test_a_mast_that_ends_on_a_good_conductor_says_that_it_is_open(ground):
    mast = sb.Wires([sb.Wire([(0, 0, -0.1), (0, 0, 5)], 0.002)], 0.02)
    with pytest.warns(sb.BiconeWarning) as caught:
        sb.solve(over(mast, ground, 0.1), 14e6)
    assert any("taken as open" in str(each.message) for each in caught)


def test_without_an_rtol_wires_warn_only_above_one_per_cent():
    corners = [(0, 0, -0.25), (0, 0, 0.25), (0.5, 0, 0.25), (0.5, 0, -0.25), (0, 0, -0.25)]
    loop = sb.Scene(sb.Wires([sb.Wire(corners, 0.001)], 0.01))
    assert 1e-3 < sb.solve(loop, 155e6).error.item() < 0.01
    assert sb.sweep(loop, 155e6, {"feed.delay": [0, 1e-9]}).error.max() > 1e-3
    with pytest.warns(sb.AccuracyWarning):
        sb.solve(loop, 155e6, rtol=1e-3)


def test_a_users_rtol_holds_for_the_wires_at_a_links_other_end():
    corners = [(0, 0, -0.25), (0, 0, 0.25), (0.5, 0, 0.25), (0.5, 0, -0.25), (0, 0, -0.25)]
    arguments = sb.Scene(sb.Bicone(0.4, 20)), 155e6, {"feed.delay": [0]}
    link = {"receiver": sb.Scene(sb.Wires([sb.Wire(corners, 0.001)], 0.01)), "distance": 30}
    assert np.isfinite(sb.sweep(*arguments, **link).path_loss).all()
    with pytest.warns(sb.AccuracyWarning, match="wires missed"):
        sb.sweep(*arguments, **link, rtol=1e-3)


@pytest.mark.filterwarnings("ignore::skrf_bicone.AccuracyWarning")
def test_ordinary_antennas_are_within_the_one_per_cent_that_raises_no_warning():
    errors = {name: sb.solve(*each).error.item() for name, each in ORDINARY.items()}
    assert errors.pop("flat ground plane") < 0.02  # its mast is ten times as thick as its radials
    assert max(errors.values()) < 0.01


@pytest.mark.filterwarnings("ignore::skrf_bicone.AccuracyWarning")
def test_neighbours_that_overlap_each_other_act_as_one():
    fed, rod = sb.Wire([(0, 0, -0.5), (0, 0, 0.5)], 0.001), [(0.02, 0, -0.2), (0.02, 0, 0.2)]
    rods = [sb.Wire(rod, 0.001), sb.Wire([(0.0205, 0, -0.1), (0.0205, 0, 0.1)], 0.001)]
    one, both = (sb.solve(sb.Scene(sb.Wires([fed, *rods[:n]], 0.01, joints="shared")), 14e7) for n in (1, 2))
    assert abs(both.impedance / one.impedance - 1) < 2e-3
