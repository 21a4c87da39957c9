"""The mathematics of waves: arrays in, arrays out.

`riccati`, `legendre` and `bessel` are special functions. `layers` carries plane waves through the ground,
`sphere` spherical waves through a capsule and back from the ground, and `cylinder` waves through a hole.
`green` has the layers' kernels for wires, by `tables` or `pairwise`, and `section` their cross-sections.
`quadrature` has the rules that `hankel`, `axial` and `fourier` build their transforms on. `reduced` and
`smooth` get a whole band from a few frequencies.
"""
