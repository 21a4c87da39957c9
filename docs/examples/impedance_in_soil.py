"""Figs. II.2 and II.3: a bare thin bicone's impedance against its length, in three soils at 50 MHz."""

import matplotlib.pyplot as plt
import numpy as np

import skrf_bicone as sb

POINTS = 150
size = np.linspace(0.6, 5.2, POINTS)

figure, axes = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
for colour, sigma in enumerate((1.4e-3, 7e-3, 7e-2)):
    soil = sb.Medium(5, sigma)
    scene = sb.Scene(sb.Bicone.from_impedance(1, 750), medium=soil)
    lengths = {"antenna.arm_length": size * soil.wavelength(50e6) / (2 * np.pi)}
    for solver, style in (("modal", "-"), ("thin", "--")):
        z = sb.sweep(scene, 50e6, lengths, solver=solver, rtol=1e-4).impedance.values[:, 0]
        axes[0].plot(size, z.real, f"C{colour}{style}", label=f"{sigma * 1e3:g} mS/m, {solver}")
        axes[1].plot(size, z.imag, f"C{colour}{style}")
axes[1].axhline(0, color="grey", linewidth=0.8)
axes[0].set(xlabel="βa", ylabel="resistance (Ω)")
axes[1].set(xlabel="βa", ylabel="reactance (Ω)")
axes[0].legend(fontsize="small")
figure.savefig("impedance_in_soil.png", dpi=90)
