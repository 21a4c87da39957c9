"""Solvers for one upright, straight wire, which are faster on it than the general method of `moments`.

`hallen` solves a `tube` exactly, `king_harrison` in closed form, and `vertical_modes` through a grading.
`hallen` hands a dipole that leans near the ground to `moments`.
"""
