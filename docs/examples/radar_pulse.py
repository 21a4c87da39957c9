"""How soil and a capsule change the pulse that a buried bicone sends up to the air."""

import matplotlib.pyplot as plt
import numpy as np

import skrf_bicone as sb

POINTS = 3
soils = {"dry sand": sb.Medium(4, 0.001), "loam": sb.Medium(11, 0.012), "wet clay": sb.Medium(25, 0.08)}
time = np.arange(700) * 5e-11
pulse = sb.pulses.ricker(time, 300e6)

figure, axes = plt.subplots(2, 2, figsize=(9.5, 5.6), layout="constrained", sharex=True, sharey="row")
for (echo, far), capsule in zip(axes.T, ([], [sb.Shell(0.16, sb.AIR)]), strict=True):
    echo.plot(time * 1e9, pulse, "0.6", ls="--", label="sent")
    for name, soil in list(soils.items())[:POINTS]:
        scene = sb.Scene(sb.Bicone(0.15, 25), ground=sb.Ground(soil), feed_height=-0.4, capsule=capsule)
        result = sb.transmit(scene, time, pulse, theta_deg=45)
        echo.plot(time * 1e9, result.reflected, label=name)
        far.plot(time * 1e9, 1e3 * result.e_theta)
    echo.set_title("in a sphere of air" if capsule else "bare")
    far.set(xlabel="time (ns)", xlim=(0, 25))
axes[0, 0].set_ylabel("echo (V)")
axes[1, 0].set_ylabel("far field r·E at 45° (mV)")
axes[0, 0].legend()
figure.savefig("radar_pulse.png", dpi=90)
