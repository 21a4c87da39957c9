"""Least-squares fits of a scene to sweeps.

`fit` turns the sweeps into `channels`, and the free paths into scaled `unknowns`. Their residual and Jacobian
are a `problem`, which takes each impedance from `antennas`; `soils` spares a slow solver there. `search` and
`delays` find starting points, and `descent` goes down from them side by side. `uncertainty` and `ripple` give
the error bars, `doubts` the warnings, and `result` what the user gets.
"""
