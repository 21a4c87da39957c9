"""Fig. II.8: a cone and a cylinder of the same electrical length, as the soil's loss grows."""

import matplotlib.pyplot as plt
import numpy as np

import skrf_bicone as sb

POINTS = 40
soils = [sb.Medium(5, sigma) for sigma in np.geomspace(1e-3, 1e-1, POINTS)]
antennas = {
    "cone, K = 750 Ω": lambda arm: sb.Bicone.from_impedance(arm, 750),
    "cylinder, h/a = 75": lambda arm: sb.Dipole(arm, arm / 75, 2 * arm / 75),
}

figure, axes = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
for ax, waves in zip(axes, (0.25, 0.5), strict=True):
    for colour, (name, make) in enumerate(antennas.items()):
        scenes = [sb.Scene(make(waves * soil.wavelength(50e6)), medium=soil) for soil in soils]
        z = np.array([sb.solve(scene, 50e6, rtol=1e-4).impedance.item() for scene in scenes])
        ax.semilogx([soil.sigma for soil in soils], z.real, f"C{colour}", label=f"R, {name}")
        ax.semilogx([soil.sigma for soil in soils], z.imag, f"C{colour}--", label=f"X, {name}")
    ax.axhline(0, color="grey", linewidth=0.8)
    ax.set(title=f"arm of {waves} wavelength", xlabel="σ (S/m)", ylabel="Ω")
axes[1].legend(fontsize="small")
figure.savefig("cone_and_cylinder.png", dpi=90)
