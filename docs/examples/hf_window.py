"""Fig. I.4: a point dipole's field in dry rock, relative to its DC value."""

import matplotlib.pyplot as plt
import numpy as np

import skrf_bicone as sb

POINTS = 200
rock = sb.Medium(5, 2e-4)
frequency = np.geomspace(1e2, 1e8, POINTS)
solution = sb.solve(sb.Scene(sb.HertzianDipole(), medium=rock), frequency)

figure, ax = plt.subplots(figsize=(7, 3.8), layout="constrained")
for x in (2, 4, 8, 10):
    distance = x * rock.characteristic_length
    static = 1 / (4 * np.pi * rock.sigma * distance**3)
    (line,) = ax.loglog(frequency, abs(solution.near_field(distance, 0).e_z) / static, label=f"r = {x} $L_c$")
    if start := rock.window_start(distance):
        ax.plot(start, 1, "o", color=line.get_color())
ax.axhline(1, color="grey", linewidth=0.8)
ax.set(xlabel="frequency (Hz)", ylabel="|E| / its DC value", title="The HF window opens at the dots")
ax.legend()
figure.savefig("hf_window.png", dpi=90)
