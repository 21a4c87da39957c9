"""Figs. II.22 to II.24: the tuned antenna's resistance and field against the air cavity's radius."""

import matplotlib.pyplot as plt
import numpy as np

import skrf_bicone as sb

POINTS = 25
ratios = np.linspace(1, 2.5, POINTS)

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
for solver, style in (("modal", "-"), ("thin", "--")):
    resistance, field = [], []
    for ratio in ratios:
        cavity = [sb.Shell(2.4 * ratio, sb.AIR)]
        scene = sb.Scene(sb.Bicone.from_impedance(2.4, 750), medium=sb.Medium(5, 2e-4), capsule=cavity)
        tied = {"capsule.0.radius": "antenna.arm_length"}
        tuned = sb.tune(scene, 28.8e6, "antenna.arm_length", (1.8, 3), tied=tied, solver=solver, rtol=1e-4)
        solution = sb.solve(tuned.scene, 28.8e6, solver=solver)
        resistance.append(tuned.achieved)
        field.append(1e6 * solution.field_strength(480, 0, z0=None).e_rms.item())
    left.plot(ratios, resistance, style, label=solver)
    right.plot(ratios, field, style)
left.set(xlabel="cavity radius / arm length", ylabel="resistance at resonance (Ω)", ylim=0)
right.set(xlabel="cavity radius / arm length", ylabel="field at 480 m for 1 W (µV/m)", ylim=(0, 4))
left.legend()
figure.savefig("cavity_radius.png", dpi=90)
