"""Figs. II.14 to II.21: the resistance at first resonance, against the capsule's filling and the soil."""

import matplotlib.pyplot as plt
import numpy as np

import skrf_bicone as sb

POINTS = 20
scene = sb.Scene(
    sb.Bicone.from_impedance(0.3, 750), medium=sb.Medium(3, 1e-3), capsule=[sb.Shell(0.3, sb.Medium(7, 1e-4))]
)
studies = {
    "capsule.0.medium.eps_r": ("capsule ε$_r$", np.geomspace(1, 12, POINTS)),
    "capsule.0.medium.sigma": ("capsule σ (S/m)", np.geomspace(1e-4, 2e-2, POINTS)),
    "medium.sigma": ("soil σ (S/m)", np.geomspace(1e-3, 1e-1, POINTS)),
}


def resistance(each, solver):
    quarter = each.capsule[0].medium.wavelength(100e6) / 4
    each = each.with_values({"antenna.arm_length": quarter})
    return sb.tune(
        each, 100e6, "antenna.arm_length", (0.5 * quarter, 1.3 * quarter), solver=solver, rtol=1e-4
    ).achieved


figure, axes = plt.subplots(1, 3, figsize=(9, 3.4), layout="constrained", sharey=True)
for ax, (path, (label, values)) in zip(axes, studies.items(), strict=True):
    for solver, style in (("modal", "-"), ("thin", "--")):
        ax.semilogx(
            values, [resistance(scene.with_values({path: v}), solver) for v in values], style, label=solver
        )
    ax.set_xlabel(label)
axes[0].set_ylabel("resistance at resonance (Ω)")
axes[0].legend()
figure.savefig("cavity_filling.png", dpi=90)
