"""Figs. IV.14 and IV.15: the pattern in the air of a buried half-wave bicone, at 50 MHz."""

import matplotlib.pyplot as plt
import numpy as np

import skrf_bicone as sb

POINTS = 181
theta = np.linspace(1, 89, POINTS)
scene = sb.Scene(sb.Bicone.from_impedance(0.6, 750), ground=sb.Ground(sb.Medium(5, 0.01)), feed_height=-1)
studies = {
    "feed_height": ([-0.7, -1, -2], "z = {:g} m"),
    "ground.medium.sigma": ([1e-4, 1e-3, 1e-2], "{:g} S/m"),
}

figure, axes = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained", sharey=True)
for ax, (path, (values, label)) in zip(axes, studies.items(), strict=True):
    gain = sb.sweep(scene, 50e6, {path: values}, include=["far_field"], theta_deg=theta).gain
    ax.plot(theta, 10 * np.log10(gain.values[:, 0].T), label=[label.format(value) for value in values])
    ax.set(xlabel="angle from the zenith (°)", ylim=(-55, -5))
    ax.legend()
axes[0].set(ylabel="gain (dBi)", title="0.01 S/m")
axes[1].set(title="1 m deep")
figure.savefig("buried_patterns.png", dpi=90)
