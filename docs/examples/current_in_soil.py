"""Figs. II.4 to II.7: the current on a bare thin bicone at 50 MHz, and its TEM part."""

import matplotlib.pyplot as plt
import numpy as np

import skrf_bicone as sb

POINTS = 101
position = np.linspace(0, 1, POINTS)


def solved(sigma, size, solver):
    soil = sb.Medium(5, sigma)
    antenna = sb.Bicone.from_impedance(size * soil.wavelength(50e6) / (2 * np.pi), 750)
    return sb.solve(sb.Scene(antenna, medium=soil), 50e6, solver=solver)


figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
for sigma in (1.4e-4, 1.4e-2, 7e-2):
    current = solved(sigma, np.pi / 2, "modal").currents(position)[0]
    left.plot(position, 1e3 * abs(current), label=f"{sigma * 1e3:g} mS/m")
left.set(title="βa = π/2, modal", xlabel="position along the arm", ylabel="|current| (mA)")

thin, exact = (solved(1.4e-4, np.pi, solver) for solver in ("thin", "modal"))
right.plot(position, 1e3 * abs(exact.currents(position)[0]), label="modal")
right.plot(position, 1e3 * abs(thin.currents(position)[0]), "--", label="thin")
right.plot(position, 1e3 * abs(thin.extras(position).tem_current[0]), ":", label="thin, TEM part")
right.set(title="βa = π, 0.14 mS/m", xlabel="position along the arm")
left.legend()
right.legend()
figure.savefig("current_in_soil.png", dpi=90)
