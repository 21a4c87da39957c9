"""A buried 433 MHz sensor node in a plastic case: the field at a gateway against soil moisture."""

import matplotlib.pyplot as plt
import numpy as np
from skrf_bicone_fem import CoaxMonopole, Cylinder

import skrf_bicone as sb
from skrf_bicone.materials import LossTangent, Mironov

POINTS = 8
moisture = np.linspace(0.03, 0.4, POINTS)
# The flange, 6 cm thick, is the can that holds the radio and its battery.
node = CoaxMonopole(
    0.14, 0.5e-3, 1.7e-3, 2e-3, sb.Medium(2.1), flange_radius=0.02, flange_thickness=0.06, cable_length=0.06
)

figure, ax = plt.subplots(figsize=(6, 3.8), layout="constrained")
for depth in (0.25, 0.5):
    case = Cylinder(0.028, LossTangent(2.9, 0.01), top=0.153 - depth, bottom=-0.068 - depth)
    inside = Cylinder(0.025, sb.AIR, top=0.15 - depth, bottom=-0.065 - depth)
    soil = sb.Ground(Mironov(moisture=0.2, clay=0.2))
    scene = sb.Scene(node, ground=soil, feed_height=-depth, inclusions=[case, inside])
    solutions = [sb.solve(scene.with_values({"ground.medium.moisture": each}), 433e6) for each in moisture]
    field = [each.field_strength(rho=300, z=5, power=0.01).e_rms.item() for each in solutions]
    ax.plot(100 * moisture, 20 * np.log10(field) + 120, "o-", label=f"{100 * depth:g} cm deep")
ax.set(
    xlabel="soil moisture (% by volume)", ylabel="field (dBµV/m)", title="300 m away and 5 m up, for 10 mW"
)
ax.grid(alpha=0.3)
ax.legend()
figure.savefig("sensor_node.png", dpi=100)
