"""Chapter IV: the field of a buried bicone, as a map and along the surface, exact and asymptotic."""

import matplotlib.pyplot as plt
import numpy as np

import skrf_bicone as sb

POINTS = 150
scene = sb.Scene(sb.Bicone(0.5, 20), ground=sb.Ground(sb.Medium(5, 0.01)), feed_height=-1)
solution = sb.solve(scene, 50e6)

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
sb.plot.field_map(solution, rho=np.linspace(0, 4, POINTS), z=np.linspace(-3, 3, POINTS), ax=left)
sb.plot.field_range(solution, rho=np.geomspace(1, 1e4, POINTS), z=2, ax=right, label="exact")
far = solution.field_strength(np.geomspace(100, 1e4, 7), 2, method="asymptotic")
right.plot(far.rho, 20 * np.log10(1e6 * far.e_rms[0]), "o", label="asymptotic")
right.legend()
figure.savefig("ground_wave.png", dpi=90)
