"""Flat metal, against reference values, closed forms, wires and the balance of power."""

import dataclasses

import numpy as np
import pytest
from scipy import sparse
from support import EPS0, ETA0, case_name, complex_of, impedance, load, over

import skrf_bicone as sb
from skrf_bicone._scene.screens import as_wires
from skrf_bicone._solvers.moments.placement import Placement
from skrf_bicone._solvers.moments.sheets.basis import Basis
from skrf_bicone._solvers.moments.sheets.layout import Layout
from skrf_bicone._solvers.moments.sheets.mesh import Mesh
from skrf_bicone._solvers.moments.sheets.static import Static
from skrf_bicone._waves.green import Media
from skrf_bicone._waves.layers import Stack

SOIL = sb.Medium(9, 0.01)
TWO_LAYERS = sb.Ground(sb.Medium(18, 0.03), [sb.Layer(0.2, sb.Medium(6, 0.004))])
BOW_TIE = sb.BowTie(0.15, 0.18, 0.01, 0.008)
*SINGLE, PAIR = load("plates.json")
GAP = 0.004
WHIP = sb.Wire([(0, 0, -GAP / 2), (0, 0, 0.075)], 5e-4)
STRIP = sb.Plate([(0, 0.001, -GAP / 2), (0, 0.001, 0.075), (0, -0.001, 0.075), (0, -0.001, -GAP / 2)])


def square(side, z=0.0, x=0.0, **options):
    corners = side / 2 * np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j]) + x
    return sb.Plate([(corner.real, corner.imag, z) for corner in corners], **options)


def upright(corners, **options):
    """In the yz-plane."""
    holes = [[(0, y, z) for y, z in hole] for hole in options.pop("holes", ())]
    return sb.Plate([(0, y, z) for y, z in corners], holes=holes, **options)


def off(values, truth):
    return np.abs(np.asarray(values) / truth - 1)


@pytest.mark.parametrize("case", SINGLE, ids=case_name)
@pytest.mark.parametrize("rtol", [None, 1e-3])
def test_references(case, rtol):
    solution = sb.solve(sb.Scene.from_dict(case["scene"]), case["frequency"], rtol=rtol)
    missed = off(solution.impedance, complex_of(case["impedance"]))
    assert (solution.error <= (rtol or 0.01)).all()
    assert (missed <= solution.error + case["relative_error"]).all()
    for gain in case.get("gain", ()):
        ours = solution.far_field(gain["theta_deg"], phi_deg=gain["phi_deg"]).gain.values.ravel()
        assert ours == pytest.approx(gain["value"], rel=0.005)


def test_a_close_pair():
    """The reference stands side by side along y. Turned by a right angle, that is a link along x."""
    scene = dataclasses.replace(sb.Scene.from_dict(PAIR["scenes"][0]), azimuth_deg=90)
    solution = sb.solve(scene, PAIR["frequency"])
    assert sb.link(solution, solution, 0.3).z == pytest.approx(complex_of(PAIR["impedance"]), rel=0.005)


@pytest.mark.parametrize(
    "place",
    [{}, {"feed_height": 0.2}, {"feed_height": 0.1, "tilt_deg": 40}, {"feed_height": 0, "tilt_deg": 90}],
    ids=["free", "through the surface", "leaning through it", "in it"],
)
def test_a_strip_is_a_tube_of_a_quarter_of_its_width(place):
    around = {"ground": sb.Ground(SOIL), **place} if place else {}
    strip, tube = sb.BowTie(0.7, 0.004, 0.06, 0.004), sb.Dipole(0.7, 0.001, 0.06)
    flat, round_ = (impedance(sb.Scene(antenna, **around), 9e7) for antenna in (strip, tube))
    assert off(flat, round_) < 0.01


def test_an_interface_may_cross_a_plate_at_a_slant():
    """The strip lies in the plane of the tilt, so the surface cuts its gap's neighbours at an angle."""
    edge_on = sb.Plate([(0.002, 0, -0.7), (0.002, 0, 0.7), (-0.002, 0, 0.7), (-0.002, 0, -0.7)])
    antennas = sb.Wires([], 0.06, plates=[edge_on]), sb.Dipole(0.7, 0.001, 0.06)
    flat, round_ = (impedance(over(antenna, SOIL, 0.1, tilt_deg=40), 6e7) for antenna in antennas)
    assert off(flat, round_) < 0.005


def polygon_of(radius, z, sides=32):
    """With the circle's area."""
    step = 2 * np.pi / sides
    corners = radius * np.sqrt(step / np.sin(step)) * np.exp(1j * step * np.arange(sides))
    return sb.Plate([(corner.real, corner.imag, z) for corner in corners])


@pytest.mark.parametrize(
    ("plate", "farads"), [(square(1.0), 0.3667874 * 4 * np.pi * EPS0), (polygon_of(0.5, 0), 4 * EPS0)]
)
def test_the_capacitance_of_a_square_and_of_a_disc(plate, farads):
    """From the least energy of a unit charge, among those that the cells' own functions can hold."""
    placement = Placement(
        sb.Dipole(0.1, 1e-3, 0.01), tuple(map(tuple, np.eye(3))), (0, 0, 9), False, (("a", plate),)
    )
    stack = Stack(np.array([1e7]), np.ones((1, 1), complex), np.array([np.inf, -np.inf]), 0.0)
    basis = Basis(Mesh(Layout([placement], (np.inf, -np.inf)), Media.of(stack, 1.0), 3))
    basis._charges = basis._shapes = sparse.eye_array(basis._local.size, format="csr")
    static = Static(basis, 2)
    (half,) = static.blocks()["charge", 0, 0, 0]
    charge = static.moments.charge.sum(axis=0)[half.rows]
    found = charge @ np.linalg.pinv(half.values + half.values.T, 1e-11, hermitian=True) @ charge
    assert EPS0 * found == pytest.approx(farads, rel=1e-3, abs=0)


def test_mirrors_change_nothing():
    """A corner that is off by a hair leaves no symmetry, and the whole antenna is then solved."""
    corners = np.array(BOW_TIE.as_wires().plates[0].points)
    corners[1, 1] += 2e-5
    skewed = sb.Wires([], 0.01, plates=[sb.Plate(corners)])
    solutions = [
        sb.solve(over(each, SOIL, 0.2, tilt_deg=30, azimuth_deg=20), 4e8) for each in (BOW_TIE, skewed)
    ]
    first, second = (solution.near_field([0.03, 0.9], [0.21, -0.3], phi_deg=70) for solution in solutions)
    assert off(solutions[0].impedance, solutions[1].impedance.values) < 1e-3
    for name in ("e_rho", "e_phi", "e_z", "h_phi"):
        assert first[name].values == pytest.approx(second[name].values, rel=0.01)
    position = np.linspace(-1, 1, 9)
    assert solutions[0].currents(position).values == pytest.approx(
        solutions[1].currents(position).values, abs=3e-5
    )


def test_dividing_a_plate_changes_nothing():
    strip = upright([(-0.004, -0.005), (0.004, -0.005), (0.004, 0.005), (-0.004, 0.005)])
    halves = [
        upright(
            [(0, sign * 0.005), (side * 0.004, sign * 0.005), (side * 0.09, sign * 0.15), (0, sign * 0.15)]
        )
        for sign in (1, -1)
        for side in (1, -1)
    ]
    pieces = sb.Scene(sb.Wires([], 0.01, plates=[strip, *halves]))
    assert off(impedance(pieces, 5e8), impedance(sb.Scene(BOW_TIE), 5e8)) < 2e-3


def test_a_slot_obeys_babinets_principle():
    """Z_slot·Z_strip = η²/4, where the plate is endless."""
    holes = [
        [(s * 0.002, -0.002), (s * 0.24, -0.002), (s * 0.24, 0.002), (s * 0.002, 0.002)] for s in (1, -1)
    ]
    plate = upright([(-1, -1), (1, -1), (1, 1), (-1, 1)], holes=holes)
    slot = impedance(sb.Scene(sb.Wires([], 0.004, plates=[plate])), 3e8)
    strip = impedance(sb.Scene(sb.BowTie(0.24, 0.004, 0.004, 0.004)), 3e8)
    assert off(slot * strip, ETA0**2 / 4) < 0.1  # its rim, a wavelength away, still sends some back


def test_a_wire_joins_a_plate_as_a_strip_does():
    """Their own difference, from the ends of a tube and of a strip, is the same on endless metal."""
    frequency, ground = [6e8, 9e8], square(0.2, -GAP / 2)
    wire, strip = sb.Wires([WHIP], GAP, plates=[ground]), sb.Wires([], GAP, plates=[STRIP, ground])
    on_plate = impedance(sb.Scene(wire), frequency) - impedance(sb.Scene(strip), frequency)
    on_metal = [
        impedance(over(each, sb.PEC, GAP / 2), frequency)
        for each in (sb.Wires([WHIP], GAP), sb.Wires([], GAP, plates=[STRIP]))
    ]
    assert on_plate == pytest.approx(on_metal[0] - on_metal[1], abs=0.1)


def test_metal_beside_the_antenna_is_the_same_as_within_it():
    reflector, rod = square(0.2, -GAP / 2), sb.Wire([(0.05, 0, -GAP / 2), (0.05, 0, 0.09)], 1e-3)
    within = sb.Scene(sb.Wires([WHIP, rod], GAP, plates=[reflector]))
    beside = sb.Scene(sb.Wires([WHIP], GAP), inclusions=[sb.Screen(0.2, -GAP / 2), rod])
    assert impedance(beside, 7e8) == pytest.approx(impedance(within, 7e8), rel=2e-3)
    assert sb.solve(beside, 7e8).currents(0).sizes["wire"] == 1


def test_inclusions_stay_put_when_the_antenna_turns():
    dipole, rod = sb.Dipole(0.25, 1e-3, 0.01), sb.Wire([(-0.3, 0.2, -0.1), (0.3, 0.2, -0.1)], 2e-3)
    scene = over(dipole, SOIL, 0.15, tilt_deg=90, inclusions=[rod])
    own = sb.Wire([(-0.3, 0.2, -0.25), (0.3, 0.2, -0.25)], 2e-3)
    level = sb.Wires([sb.Wire([(-0.25, 0, 0), (0.25, 0, 0)], 1e-3), own], 0.01)
    assert impedance(scene, 2e8) == pytest.approx(impedance(over(level, SOIL, 0.15), 2e8), rel=1e-3)


def test_a_strip_beside_a_wire_acts_as_a_wire_of_a_quarter_of_its_width():
    """Each kind of metal takes the other's field, through the surface too."""
    rod = sb.Wire([(0.15, 0, -0.2), (0.15, 0, 0.6)], 1e-3)
    strip = sb.Plate([(0.15, y, z) for y, z in ((-0.002, -0.2), (0.002, -0.2), (0.002, 0.6), (-0.002, 0.6))])
    wire, flat = sb.Dipole(0.35, 1e-3, 0.02), sb.BowTie(0.35, 0.004, 0.02, 0.004)
    for antenna in (wire, flat):
        alone, by_rod, by_strip = (
            impedance(over(antenna, SOIL, 0.4, inclusions=beside), 2e8) for beside in ([], [rod], [strip])
        )
        assert off(by_strip - alone, by_rod - alone) < 0.02


@pytest.mark.parametrize(
    ("screen", "soil"),
    [
        (sb.Screen(1.3, 0.01, pitch=0.1, wire_radius=1e-3), SOIL),
        (sb.Screen(1.8, -0.1, pitch=0.15, wire_radius=6e-3, shape="disc"), sb.Medium(6, 0.01)),
    ],
)
def test_a_screen_agrees_with_its_own_wires(screen, soil):
    sheet, wires = (
        sb.solve(
            over(sb.Dipole(0.7, 2e-3, 0.02), soil, 0.4, tilt_deg=90, inclusions=beside), [5e7, 1e8], rtol=0.02
        )
        for beside in ([screen], as_wires(screen))
    )
    assert (off(sheet.impedance, wires.impedance.values) < np.minimum(sheet.error + wires.error, 0.01)).all()
    gains = [solution.far_field(0, phi_deg=0).gain.values for solution in (sheet, wires)]
    assert np.abs(10 * np.log10(gains[0] / gains[1])).max() < 0.15


def test_a_coarse_mesh_is_solved_as_its_wires():
    mat = sb.Screen(0.9, -0.05, pitch=0.3, wire_radius=4e-3)
    scenes = (over(BOW_TIE, SOIL, 0.02, tilt_deg=90, inclusions=beside) for beside in ([mat], as_wires(mat)))
    assert impedance(next(scenes), 2e8) == pytest.approx(impedance(next(scenes), 2e8), rel=1e-9)


RESISTIVE = sb.Wires([], 0.01, plates=[dataclasses.replace(BOW_TIE.as_wires().plates[0], resistance=20)])
HOLED = sb.Plate(square(0.2, -GAP / 2, 0.03).points, holes=[square(0.04, -GAP / 2, 0.08).points])


@pytest.mark.parametrize(
    "scene",
    [
        sb.Scene(RESISTIVE),
        over(BOW_TIE, sb.Medium(6), 0.05, tilt_deg=20),
        over(sb.Wires([WHIP], GAP, plates=[HOLED]), sb.Medium(4), 0.05),
        over(
            BOW_TIE, sb.Medium(4), 0.1, tilt_deg=90, inclusions=[sb.Screen(0.6, pitch=0.02, wire_radius=5e-4)]
        ),
    ],
    ids=["resistive", "through the surface", "whip on a holed board", "over a mesh"],
)
def test_power_balances(scene):
    power = sb.solve(scene, 6e8, rtol=0.03).power()
    spent = power.radiated + power.antenna_loss
    assert spent.values == pytest.approx(power.accepted.values, rel=3e-3)


def test_a_small_bow_tie_keeps_its_resistance_down_to_a_kilohertz():
    """In the air R goes as f² and X as 1/f. On soil, Z·(σ + jωε) is a constant of its shape."""
    frequency = np.array([1e3, 1e6])
    low, high = impedance(sb.Scene(BOW_TIE), frequency)
    assert (low.real * 1e6, low.imag / 1e3) == pytest.approx((high.real, high.imag), rel=1e-3)
    on_soil = impedance(over(BOW_TIE, SOIL, 0, tilt_deg=90), 1e3)
    mean = (1 + 9 + 0.01 / (2j * np.pi * 1e3 * EPS0)) / 2
    assert on_soil * mean == pytest.approx(low, rel=1e-3)


def test_a_small_loop_of_strip_keeps_its_radiation_resistance():
    """R = 320π⁴·(area/λ²)², for a square of 20 cm on its middle line."""
    outer, inner = (
        [(0.1 + h * y, h * z) for y, z in ((-1, -1), (1, -1), (1, 1), (-1, 1))] for h in (0.102, 0.098)
    )
    loop = sb.Scene(sb.Wires([], 0.01, plates=[upright(outer, holes=[inner])]))
    for frequency in (1e3, 1e6):
        assert impedance(loop, frequency).real == pytest.approx(
            31171 * (0.04 * (frequency / 299792458) ** 2) ** 2, rel=0.02, abs=0
        )


def test_a_capsule_of_the_soil_itself_changes_nothing():
    bare = over(BOW_TIE, SOIL, -0.5, tilt_deg=30)
    cased = dataclasses.replace(bare, capsule=(sb.Shell(0.2, SOIL),))
    assert impedance(cased, 2e8) == pytest.approx(impedance(bare, 2e8), rel=1e-3)


def test_a_faint_grading_is_uniform_soil():
    ground = sb.Ground(sb.Medium(9.05, 0.01), [sb.Graded(0.4, sb.Medium(8.95, 0.01))])
    graded = sb.Scene(BOW_TIE, ground=ground, feed_height=-0.2, tilt_deg=90)
    assert impedance(graded, 2e8) == pytest.approx(
        impedance(over(BOW_TIE, SOIL, -0.2, tilt_deg=90), 2e8), rel=3e-3
    )


def test_the_field_close_to_a_plate_is_normal_to_it_and_joins_the_far_one():
    solution = sb.solve(sb.Scene(BOW_TIE), 4e8, rtol=1e-3)
    with pytest.warns(sb.AccuracyWarning, match="field values miss"):
        close = solution.near_field(0.03, 0.09, phi_deg=88)  # 1 mm from the metal
    assert abs(close.e_z.item()) < 0.05 * abs(close.e_phi.item())
    inside, outside = (
        solution.near_field(2.5 * BOW_TIE.reach * share, 0, phi_deg=30) for share in (0.9999, 1.0001)
    )
    assert inside.e_z.item() == pytest.approx(outside.e_z.item(), rel=2e-3)


def test_soil_and_a_dimension_are_fitted():
    truth = sb.Scene(BOW_TIE, ground=sb.Ground(SOIL), feed_height=0.01, tilt_deg=90)
    sweep = sb.solve(truth, np.linspace(1e8, 4e8, 16)).network()
    start = {"ground.medium.eps_r": 5, "ground.medium.sigma": 0.003, "antenna.half_length": 0.14}
    found = sb.fit(truth.with_values(start), sweep, list(start)).scene
    assert [found.value(path) for path in start] == pytest.approx([9, 0.01, 0.15], rel=0.02)
