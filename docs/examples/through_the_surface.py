"""Chapter III, carried on: a half-wave bicone is lowered upright from the air into the soil, at 100 MHz."""

import warnings

import matplotlib.pyplot as plt
import numpy as np

import skrf_bicone as sb

POINTS = 15
ARM = 0.72
scene = sb.Scene(sb.Bicone.from_impedance(ARM, 750), ground=sb.Ground(sb.Medium(5, 0.01)), feed_height=2)
through = np.linspace(-0.96 * ARM, 0.96 * ARM, POINTS)
clear = np.linspace(1.02 * ARM, 2, POINTS)

figure, axes = plt.subplots(1, 2, figsize=(10, 3.7), layout="constrained")
for solver, heights, style in [
    *(
        (name, side * clear, style)
        for name, style in (("modal", "C0-"), ("thin", "C1--"))
        for side in (1, -1)
    ),
    ("surfaces", through, "C2.-"),
]:
    with warnings.catch_warnings(action="ignore", category=sb.AccuracyWarning):  # the thin limit is coarse
        impedance = sb.sweep(scene, 100e6, {"feed_height": heights}, solver=solver).impedance.values.ravel()
    for ax, part in zip(axes, (impedance.real, impedance.imag), strict=True):
        ax.plot(
            heights, part, style, label=solver.replace("thin", "thin (the thesis)") * bool(heights[-1] > 0)
        )
for ax, name in zip(axes, ("resistance", "reactance"), strict=True):
    ax.axvspan(-2, 0, color="#e3d3b5", alpha=0.5, lw=0)
    ax.set(xlabel="height of the feed (m)", ylabel=f"{name} (Ω)", xlim=(-2, 2))
axes[0].legend()
figure.savefig("through_the_surface.png", dpi=90)
