"""Draws each antenna and the scene, with every dimension under its argument's name.

Run it in this folder. The shapes are the package's own outlines.
"""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.patches import Arc
from skrf_bicone_fem import BodyOfRevolution, CoaxBicone, CoaxMonopole, Cylinder, TruncatedBicone

import skrf_bicone as sb

BLUE = "#1f5fa8"
TEXT = {"color": BLUE, "family": "monospace", "size": 9, "va": "center"}


def note(ax, text, at, point=None):
    """Text at `at`, with a line to `point`. Places are complex: ρ + jz."""
    side = "left" if at.real > 0 else "right" if at.real < 0 else "center"
    line = None if point is None else {"arrowstyle": "-", "color": BLUE, "lw": 0.6}
    point = at if point is None else point
    ax.annotate(text, (point.real, point.imag), (at.real, at.imag), ha=side, arrowprops=line, **TEXT)


def span(ax, text, start, stop, at=None):
    """An arrow between two places, named beside its middle or at `at`."""
    start, stop = complex(start), complex(stop)
    arrow = {"arrowstyle": "|-|,widthA=0.25,widthB=0.25", "color": BLUE, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", (start.real, start.imag), (stop.real, stop.imag), arrowprops=arrow)
    middle = (start + stop) / 2
    if at is None:
        note(ax, text, middle + 0.06 * np.sign(middle.real))
    else:
        note(ax, text, at, middle)


def angle(ax, text, apex, degrees, radius, at, sign=1):
    """From the vertical through `apex`, upward or downward."""
    ends = sorted((90 * sign, (90 - degrees) * sign))
    ax.add_patch(
        Arc(
            (apex.real, apex.imag),
            2 * radius,
            2 * radius,
            theta1=ends[0],
            theta2=ends[1],
            color=BLUE,
            zorder=5,
        )
    )
    ax.plot(
        [apex.real] * 2, [apex.imag, apex.imag + 1.1 * sign * radius], color=BLUE, lw=0.6, ls="--", zorder=5
    )
    note(ax, text, at, apex + radius * np.exp(1j * np.radians(np.mean(ends))))


def slant(degrees, sign=1):
    return np.exp(1j * sign * np.radians(90 - degrees))


def arm(ax, text, apex, length, degrees, sign=1):
    """Along the left side of a cone."""
    start = apex + 0.09 * slant(degrees + 90, sign)
    span(ax, text, -start.conjugate(), -(start + length * slant(degrees, sign)).conjugate())


def bicone(ax):
    arm(ax, "arm_length", 0j, 1, 25)
    angle(ax, "half_angle_deg", 0j, 25, 0.6, 0.5 + 0.5j)
    angle(ax, "lower_half_angle_deg", 0j, 40, 0.5, 0.55 - 0.35j, -1)
    note(ax, 'ends="capped"', 0.6 + 1.1j, slant(12))
    return sb.Bicone(1, 25, 40)


def monocone(ax):
    arm(ax, "arm_length", 0j, 1, 30)
    angle(ax, "half_angle_deg", 0j, 30, 0.6, 0.55 + 0.45j)
    note(ax, 'ends="open"', 0.7 + 1.05j, slant(30))
    note(ax, "infinite metal plane", 0.3 - 0.15j)
    return sb.Monocone(1, 30, "open")


def dipole(ax):
    span(ax, "half_length", -0.3, -0.3 + 1j)
    span(ax, "gap", 0.3 - 0.1j, 0.3 + 0.1j)
    span(ax, "radius", 1.08j, 0.14 + 1.08j, 0.45 + 1.15j)
    return sb.Dipole(1, 0.14, 0.2)


def monopole(ax):
    span(ax, "length", -0.3, -0.3 + 1j)
    span(ax, "gap", 0.3, 0.3 + 0.18j)
    span(ax, "radius", 1.08j, 0.14 + 1.08j, 0.45 + 1.15j)
    note(ax, "infinite metal plane", 0.3 - 0.15j)
    return sb.Monopole(1, 0.14, 0.18)


def cable(ax, depth):
    for name, radius, below in (("inner", 0.06, 0.1), ("outer", 0.17, 0.22), ("shield", 0.23, 0.34)):
        level = -1j * (depth + below)
        span(ax, f"{name}_radius", level, level + radius, level + 0.5)
    note(ax, "dielectric", -0.5 - 1j * (depth + 0.15), -0.12 - 1j * (depth - 0.1))
    return 0.06, 0.17, 0.23, sb.Medium(2.1)


def coax_monopole(ax):
    span(ax, "length", -0.2, -0.2 + 0.9j)
    span(ax, "flange_radius", 0.1j, 0.7 + 0.1j, 0.5 + 0.4j)
    span(ax, "flange_thickness", 0.78, 0.78 - 0.14j)
    span(ax, "cable_length", -0.8, -0.8 - 0.85j)
    return CoaxMonopole(0.9, *cable(ax, 0.85), flange_radius=0.7, flange_thickness=0.14, cable_length=0.85)


def coax_bicone(ax):
    arm(ax, "arm_length", 0.06 + 0.2j, 0.9, 30)
    arm(ax, "lower_arm_length", 0.23 + 0j, 0.75, 40, -1)
    angle(ax, "half_angle_deg", 0.06 + 0.2j, 30, 0.5, 0.6 + 0.7j)
    angle(ax, "lower_half_angle_deg", 0.23 + 0j, 40, 0.45, 0.62 - 0.22j, -1)
    span(ax, "gap", 0.3, 0.3 + 0.2j)
    note(ax, "cable_length ends here", 0.5 - 0.75j, 0.23 - 0.85j)
    own = {"lower_arm_length": 0.75, "lower_half_angle_deg": 40, "lower_ends": "open"}
    return CoaxBicone(0.9, 30, *cable(ax, 0.85), gap=0.2, cable_length=0.85, **own)


def truncated_bicone(ax):
    arm(ax, "arm_length", 0j, 1.1, 35)
    arm(ax, "lower_arm_length", 0j, 0.9, 35, -1)
    angle(ax, "half_angle_deg", 0j, 35, 0.65, 0.65 + 0.6j)
    angle(ax, "lower_half_angle_deg", 0j, 35, 0.55, 0.55 - 0.5j, -1)
    span(ax, "gap", 0.3 - 0.15j, 0.3 + 0.15j)
    note(ax, 'ends="flat"', 0.4 + 1.15j, 0.3 + 0.9j)
    return TruncatedBicone(1.1, 35, 0.3, lower_arm_length=0.9)


def body_of_revolution(ax):
    profile = [(0.12, 0), (0.45, 0.35), (0.45, 0.7), (0, 0.95)]
    for index, (rho, z) in enumerate(profile):
        note(ax, f"profile[{index}]", complex(0.75, z + 0.12), complex(rho, z + 0.1))
    span(ax, "gap", -0.3 - 0.1j, -0.3 + 0.1j)
    note(ax, "lower_profile", 0.75 - 0.6j, 0.3 - 0.6j)
    return BodyOfRevolution(profile, 0.2, [(0.12, 0), (0.3, 0.1), (0.3, 0.9), (0, 0.9)])


def wire_cage(ax):
    arm(ax, "arm_length", 0.1j, 1, 30)
    angle(ax, "half_angle_deg", 0.1j, 30, 0.6, 0.55 + 0.55j)
    span(ax, "gap", 0.2 - 0.1j, 0.2 + 0.1j)
    note(ax, "wires, each of\nwire_radius", 0.6 - 0.6j, 0.1 * -1j + 0.7 * slant(30, -1))
    return sb.WireCage(1, 30, 0.005, 0.2)


def radial_mast(ax):
    span(ax, "length", -0.2, -0.2 + 1.2j)
    span(ax, "gap", 0.2 - 0.08j, 0.2 + 0.08j)
    span(ax, "drop", -0.2, -0.2 - 0.5j)
    span(ax, "radial_length", -0.65j, 1.2 - 0.65j, 0.5 - 0.85j)
    note(ax, "radius", 0.4 + 0.9j, 0.8j)
    note(ax, "radials, each of\nradial_radius", 0.7 - 0.2j, 0.5 - 0.5j)
    return sb.RadialMast(1.2, 0.005, 0.16, 4, 1.2, 0.005, drop=0.5)


def draw_bow_tie():
    figure, ax = plt.subplots(figsize=(4.6, 3.4), layout="constrained")
    (plate,) = sb.BowTie(1, 1.3, 0.24, 0.12, root_width=0.4).as_wires().plates
    ax.fill(*np.transpose(plate.points)[1:], fc="0.7", ec="0.1")
    span(ax, "half_length", -0.8, -0.8 + 1j)
    span(ax, "width", -0.65 + 1.1j, 0.65 + 1.1j, 0.85 + 1.2j)
    span(ax, "gap", -0.3 - 0.12j, -0.3 + 0.12j)
    span(ax, "feed_width", -0.06, 0.06, 0.5 - 0.1j)
    span(ax, "root_width", -0.2 + 0.2j, 0.2 + 0.2j, 0.55 + 0.25j)
    ax.set(xlim=(-1.7, 1.5), ylim=(-1.1, 1.3), aspect="equal")
    ax.set_axis_off()
    figure.savefig("bow-tie.png", dpi=90)


def draw_moments():
    """A sketch, not a solver's own mesh."""
    figure, (side, above) = plt.subplots(1, 2, figsize=(9, 3.2), layout="constrained")
    for low, high, colour, name in (
        (0, 1.2, "#eef5fb", "air"),
        (-0.5, 0, "#e3d3b3", "layer"),
        (-1, -0.5, "#c9b18a", "ground"),
    ):
        side.axhspan(low, high, color=colour, lw=0)
        side.text(-1.45, high - 0.15, name)
    shares = np.array([0, 0.02, 0.12, 0.5, 0.88, 0.98, 1])
    z = np.concatenate([low + (high - low) * shares for low, high in ((-0.8, -0.5), (-0.5, 0), (0, 1))])
    side.plot(0 * z - 0.6, z, "k_-", ms=8)
    side.plot([0.3, 1.2], [0.4, 0.4], "k", lw=2)
    side.plot([-0.6, 0.75], [0.7, 0.4], color=BLUE, lw=0.8)
    side.plot(
        [-0.6, 0.26, 0.75], [0.7, 0, 0.4], "--", [-0.6, 0.17, 0.75], [0.7, -0.5, 0.4], ":", color=BLUE, lw=0.8
    )
    note(side, "direct wave", 0.1 + 0.7j)
    note(side, "first image", 0.6 + 0.1j)
    note(side, "smooth rest", 0.4 - 0.35j)
    side.set(xlim=(-1.5, 1.5), ylim=(-1, 1.2), title="elements shrink toward ends and interfaces")
    along, across = np.meshgrid([0.03, 0.08, 0.25, 0.62, 1], [-1, -0.5, 0, 0.5, 1])
    for sign in (1, -1):
        above.pcolormesh(
            sign * along, 0.6 * along * across, np.zeros((4, 4)), fc="0.8", ec="0.1", lw=0.6, cmap="Greys"
        )
    above.set(xlim=(-1.1, 1.1), ylim=(-0.8, 0.8), title="cells shrink toward the feed")
    for ax in (side, above):
        ax.set(aspect="equal", xticks=[], yticks=[])
    figure.savefig("moments.png", dpi=90)


def draw_overview():
    figure, ax = plt.subplots(figsize=(11, 2.6), layout="constrained")
    for low, high, colour in ((0, 1.7, "#eef5fb"), (-1.1, 0, "#e3d3b3"), (-1.7, -1.1, "#c9b18a")):
        ax.axhspan(low, high, color=colour, lw=0)
    yagi = sb.Wires(
        [sb.Wire([(x, 0, -h), (x, 0, h)], 0.002) for x, h in ((0, 0.38), (-0.35, 0.45), (0.35, 0.32))], 0.02
    )
    things = {
        "cones at any tilt,\nin a capsule": (sb.Bicone(0.4, 25), -0.55, 50),
        "on a cable,\nin a borehole": (sb.Bicone(0.3, 22), -0.6, 0),
        "through the surface,\nor beside a pipe": (sb.Bicone(0.45, 25), 0.05, 40),
        "masts on radials": (sb.RadialMast(1.3, 0.002, 0.05, 2, 0.9, 0.002, drop=0.2), 0.05, 0),
        "flat metal,\nover a screen": (sb.BowTie(0.45, 0.55, 0.04, 0.03), 0.75, 90),
        "any wires, NEC decks,\nand arrays": (yagi, 0.9, 0),
        "TDR probes": (sb.RodProbe(0.8, 0.01, 0.15), 0.02, 0),
    }
    ax.plot([7.2, 8.8], [0.02, 0.02], color="0.4", lw=3)
    ax.add_patch(plt.Circle((0, -0.55), 0.45, fc="white", ec="0.4"))
    ax.add_patch(plt.Rectangle((1.8, -1.05), 0.4, 1.05, fc="#eef5fb", ec="0.4"))
    ax.add_patch(plt.Circle((4.4, -0.75), 0.12, fc="0.6", ec="0.2"))
    ax.plot([2, 2], [-0.6, 0.3], color="k", lw=2)
    for place, (name, (antenna, height, tilt)) in enumerate(things.items()):
        wired = hasattr(antenna, "as_wires")
        lines = (
            [np.array(wire.points)[:, ::2] for wire in antenna.as_wires().wires]
            + [np.array([*plate.points, plate.points[0]])[:, 1:] for plate in antenna.as_wires().plates]
            if wired
            else [each * [side, 1] for each in antenna.outline() for side in (1, -1)]
        )
        for line in lines:
            points = line @ [1, 1j] * np.exp(-1j * np.radians(tilt)) + 2 * place + 1j * height
            ax.plot(points.real, points.imag, color="#26303a", lw=1.3)
        ax.text(2 * place, -1.35, name, ha="center", va="center", size=9)
    ax.set(xlim=(-1, 13), ylim=(-1.7, 1.55), aspect="equal")
    ax.set_axis_off()
    figure.savefig("overview.png", dpi=90)


def draw_waves():
    figure, ax = plt.subplots(figsize=(6.6, 3.9), layout="constrained")
    scene = sb.Scene(
        sb.Bicone(0.5, 22),
        ground=sb.Ground(sb.Medium(9)),
        feed_height=-1.5,
        capsule=[sb.Shell(0.5, sb.AIR), sb.Shell(0.7, sb.Medium(2))],
    )
    sb.plot.scene(scene, ax=ax)
    for label in (*ax.texts, ax.get_legend()):
        label.remove()
    ax.axhspan(0, 0.8, color="#eef5fb", zorder=-1)
    ax.axhspan(-3, 0, color="#e3d3b5", zorder=-1)
    for radius in (0.85, 1.0):
        arc = -1.5j + radius * np.exp(1j * np.radians(np.linspace(20, 160, 50)))
        ax.plot(arc.real, arc.imag, color="#1f5fa8", lw=1)
    for start, stop in ((0.35 - 0.55j, 0.6 + 0j), (0.6 + 0j, 0.95 - 0.75j), (0.6 + 0j, 1.5 + 0.45j)):
        ax.annotate("", (stop.real, stop.imag), (start.real, start.imag), arrowprops={"arrowstyle": "->"})
    note(ax, "a transmission line\nbetween the cones", -1.1 - 1.6j, -0.3 - 1.5j)
    note(ax, "fields are matched\non this sphere", 1.1 - 2.2j, 0.42 - 1.77j)
    note(ax, "spherical waves", -1.1 - 0.6j, -0.7 - 0.8j)
    note(ax, "plane waves, reflected\nand passed by the layers", 1.1 - 0.55j)
    ax.set(xlim=(-2.9, 3.4), ylim=(-2.45, 0.6), title="")
    ax.set_axis_off()
    figure.savefig("waves.png", dpi=90)


def draw_antenna(labels):
    figure, ax = plt.subplots(figsize=(4.6, 3.4), layout="constrained")
    antenna = labels(ax)
    sb.plot.scene(sb.Scene(antenna), ax=ax)
    for background in (ax.patches[[each.get_zorder() for each in ax.patches].index(0)], ax.texts[-1]):
        background.remove()
    ax.set(xlim=(-1.7, 2.05), ylim=(-0.4 if antenna.on_plane else -1.3, 1.3), title="")
    ax.set_axis_off()
    figure.savefig(f"{antenna.kind}.png", dpi=90)


def draw_scene():
    figure, ax = plt.subplots(figsize=(6.4, 4.4), layout="constrained")
    ground = sb.Ground(sb.Medium(25), [sb.Layer(1.7, sb.Medium(9))])
    hole = Cylinder(0.2, sb.AIR, top=0, bottom=-0.45)
    scene = sb.Scene(
        sb.Bicone(0.3, 25),
        ground=ground,
        feed_height=-1,
        capsule=[sb.Shell(0.42, sb.Medium(2))],
        inclusions=[hole],
    )
    sb.plot.scene(scene, ax=ax)
    for each in (*ax.texts, ax.get_legend()):
        each.remove()
    span(ax, "feed_height\n(negative here)", -0.6, -0.6 - 1j)
    span(ax, "ground.layers.0\n.thickness", 1.05, 1.05 - 1.7j)
    span(ax, "capsule.0.radius", -1j, 0.42 - 1j, -0.4 - 1.52j)
    span(ax, "inclusions.0.radius", 0.07j, 0.2 + 0.07j, 0.4 + 0.25j)
    note(ax, "inclusions.0.top", -0.4 + 0.25j, -0.1 + 0j)
    note(ax, "inclusions.0\n.bottom", 0.28 - 0.3j, 0.1 - 0.45j)
    for text, at in (
        ("medium", 1.3 + 0.42j),
        ("ground.layers.0.medium", -0.5 - 1.25j),
        ("ground.medium", 0.3 - 1.85j),
    ):
        note(ax, text, at)
    ax.axhspan(0, 0.6, color="#eef5fb", zorder=-1)
    ax.set(xlim=(-1.9, 2), ylim=(-2, 0.55), title="Scene, by parameter path")
    figure.savefig("scene.png", dpi=90)


for each in (
    bicone,
    monocone,
    dipole,
    monopole,
    coax_monopole,
    coax_bicone,
    truncated_bicone,
    body_of_revolution,
    wire_cage,
    radial_mast,
):
    draw_antenna(each)
draw_scene()
draw_overview()
draw_bow_tie()
draw_moments()
draw_waves()
