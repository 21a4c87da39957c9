"""How large a feed gap the ideal cone can stand in for. It needs the finite-element plugin."""

import warnings

import matplotlib.pyplot as plt
import numpy as np
from skrf_bicone_fem import TruncatedBicone

import skrf_bicone as sb

POINTS = 8
arm, frequency = 0.15, np.linspace(100e6, 1000e6, POINTS)
gaps = arm * np.geomspace(0.005, 0.2, POINTS // 2 + 1)
free = ["feed.delay", "feed.shunt_capacitance"]
cable = sb.Feed(delay=1e-9)

figure, ax = plt.subplots(figsize=(7, 4), layout="constrained")
for colour, angle in enumerate((10, 25, 45)):
    ideal, plain, with_feed = sb.Scene(sb.Bicone(arm, angle), feed=cable), [], []
    for gap in gaps:
        built = sb.solve(
            sb.Scene(TruncatedBicone(arm, angle, gap, "capped"), feed=cable), frequency, rtol=1e-4
        ).network()
        plain.append(sb.compare(ideal, built).attrs["max_s11"])
        with warnings.catch_warnings(action="ignore", category=sb.FitWarning):  # the residual is not noise
            with_feed.append(sb.fit(ideal, built, free, search=False).comparisons[0].attrs["max_s11"])
    ax.loglog(100 * gaps / arm, plain, f"C{colour}--", label=f"{angle}°, as is")
    ax.loglog(100 * gaps / arm, with_feed, f"C{colour}o-", label=f"{angle}°, delay and C fitted")
ax.axhline(0.003, color="grey", linewidth=0.8)
ax.set(xlabel="gap (% of the arm)", ylabel="largest difference in S11, to ka = π")
ax.legend(fontsize="small", ncols=3)
figure.savefig("feed_gap.png", dpi=90)
