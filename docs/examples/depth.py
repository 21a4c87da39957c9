"""Figs. III.3 and III.4: how the impedance of a buried thin bicone changes with depth, at 50 MHz."""

import matplotlib.pyplot as plt
import numpy as np

import skrf_bicone as sb

POINTS = 80
soil, depth = sb.Medium(3, 1e-3), np.linspace(0.85, 5, POINTS)
bare, insulated = sb.Bicone.from_impedance(0.8, 750), sb.Bicone.from_impedance(0.65, 750)
cases = {"bare": (bare, []), "in a capsule": (insulated, [sb.Shell(0.65, sb.Medium(5, 1e-4))])}

figure, axes = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained", sharey=True)
for ax, (name, (antenna, capsule)) in zip(axes, cases.items(), strict=True):
    scene = sb.Scene(antenna, ground=sb.Ground(soil), feed_height=-1, capsule=capsule)
    for solver, style in (("modal", "-"), ("thin", "--")):
        deep = sb.solve(sb.Scene(antenna, medium=soil, capsule=capsule), 50e6, solver=solver).impedance.item()
        change = sb.sweep(scene, 50e6, {"feed_height": -depth}, solver=solver, rtol=1e-5).impedance - deep
        ax.plot(depth, change.real, f"C0{style}", label=f"R, {solver}")
        ax.plot(depth, change.imag, f"C1{style}", label=f"X, {solver}")
    ax.set(title=name, xlabel="depth (m)")
axes[0].set_ylabel("change from infinite depth (Ω)")
axes[0].legend()
figure.savefig("depth.png", dpi=90)
