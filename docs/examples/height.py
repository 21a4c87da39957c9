"""Figs. III.5 and III.6: a half-wave bicone over soil at 100 MHz, its impedance and its current."""

import matplotlib.pyplot as plt
import numpy as np

import skrf_bicone as sb

POINTS = 100
antenna, ground = sb.Bicone.from_impedance(0.75, 750), sb.Ground(sb.Medium(10, 0.01))
scene = sb.Scene(antenna, ground=ground, feed_height=1)
height, position = np.linspace(0.8, 4.5, POINTS), np.linspace(0, 1, POINTS)

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
for solver, style in (("modal", "-"), ("thin", "--")):
    free = sb.solve(sb.Scene(antenna), 100e6, solver=solver).impedance.item()
    change = sb.sweep(scene, 100e6, {"feed_height": height}, solver=solver, rtol=1e-5).impedance - free
    left.plot(height / 3, change.real, f"C0{style}", label=f"R, {solver}")
    left.plot(height / 3, change.imag, f"C1{style}", label=f"X, {solver}")
    for colour, each in enumerate((0.8, 1, 1.25), 2):
        solution = sb.solve(scene.with_values({"feed_height": each}), 100e6, solver=solver)
        upper, lower = (solution.currents(side * position).values[0] for side in (1, -1))
        right.plot(
            position, 100 * abs((upper - lower) / upper[0]), f"C{colour}{style}", label=f"{each} m, {solver}"
        )
left.set(xlabel="height (wavelengths)", ylabel="change from free space (Ω)")
right.set(xlabel="position along the arm", ylabel="|upper − lower| / feed current (%)")
left.legend()
right.legend(fontsize="small")
figure.savefig("height.png", dpi=90)
