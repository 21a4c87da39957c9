"""A fat dipole in an endless dry hole in ice: its pattern against the hole's diameter."""

import matplotlib.pyplot as plt
import numpy as np
from skrf_bicone_fem import BodyOfRevolution, Cylinder

import skrf_bicone as sb

POINTS = 4
dipole = BodyOfRevolution([(0.005, 0), (0.03, 0.02), (0.03, 0.25), (0, 0.25)], gap=0.01)
theta = np.linspace(0, 180, 181)

figure, axes = plt.subplots(1, 2, figsize=(9, 3.6), sharey=True, layout="constrained")
for diameter in np.geomspace(0.08, 0.64, POINTS):
    scene = sb.Scene(dipole, medium=sb.Medium(3.17), inclusions=[Cylinder(diameter / 2, sb.AIR)])
    gain = sb.solve(scene, [200e6, 500e6]).far_field(theta).gain
    for ax, row in zip(axes, gain, strict=True):
        ax.plot(theta, 10 * np.log10(np.maximum(row, 1e-3)), label=f"{100 * diameter:.0f} cm")
        ax.set(title=f"{row.frequency.item() / 1e6:g} MHz", xlabel="angle from the zenith (degrees)")
        ax.set(xticks=range(0, 181, 30), ylim=(-20, 8))
        ax.grid(alpha=0.3)
axes[0].set_ylabel("gain (dBi)")
axes[0].legend(title="hole diameter")
figure.savefig("ice_borehole.png", dpi=100)
