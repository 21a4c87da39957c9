"""Figs. IV.9 to IV.13: the pattern of a half-wave bicone over four grounds, at 100 MHz."""

import matplotlib.pyplot as plt
import numpy as np

import skrf_bicone as sb

POINTS = 3
grounds = {"metal": sb.PEC, **{f"{sigma:g} S/m": sb.Medium(5, sigma) for sigma in (1, 0.1, 0.01)}}

figure, axes = plt.subplots(1, POINTS, figsize=(10, 3.7), subplot_kw={"polar": True})
for ax, height in zip(axes, np.linspace(1.5, 3, POINTS), strict=True):
    for name, medium in grounds.items():
        scene = sb.Scene(sb.Bicone.from_impedance(0.72, 750), ground=sb.Ground(medium), feed_height=height)
        sb.plot.pattern(sb.solve(scene, 100e6), ax=ax, label=name)
    ax.set(title=f"gain (dBi) at a height of {height / 3:g} λ", thetalim=(0, np.pi / 2))
figure.legend(*ax.get_legend_handles_labels(), loc="lower center", ncols=4)
figure.subplots_adjust(0.05, 0.12, 0.94, 0.86, wspace=0.35)
figure.savefig("aerial_patterns.png", dpi=90)
