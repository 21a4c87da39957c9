"""Figs. II.9 and II.10: a bicone that fills an air cavity in dry rock, and its field at 480 m."""

import matplotlib.pyplot as plt
import numpy as np

import skrf_bicone as sb

POINTS = 120
size = np.linspace(0.8, 2.2, POINTS)
scene = sb.Scene(sb.Bicone.from_impedance(1, 750), medium=sb.Medium(5, 2e-4), capsule=[sb.Shell(1, sb.AIR)])

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
for colour, frequency in enumerate((7.2e6, 14.4e6, 28.8e6)):
    lengths = {"antenna.arm_length": size * sb.AIR.wavelength(frequency) / (2 * np.pi)}
    for solver, style in (("modal", "-"), ("thin", "--")):
        study = sb.sweep(
            scene, frequency, lengths, include=["near_field"], rho=480, z=0, solver=solver, rtol=1e-4
        )
        left.plot(size, study.impedance.imag, f"C{colour}{style}", label=f"{frequency / 1e6:g} MHz, {solver}")
        right.plot(size, 1e6 * abs(study.e_z), f"C{colour}{style}")
left.axhline(0, color="grey", linewidth=0.8)
left.set(xlabel="βa in the cavity", ylabel="reactance (Ω)")
right.set(xlabel="βa in the cavity", ylabel="|E| at 480 m for 1 V (µV/m)")
left.legend(fontsize="small")
figure.savefig("cavity_field.png", dpi=90)
