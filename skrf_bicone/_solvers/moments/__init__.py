"""Wires of any shape in layered ground, by Galerkin's method (docs/theory.md, "Wires").

`wiring` and `structure` set the wires in the scene and find what repeats. `mesh` divides them twice: into
panels for the smooth part of the kernels, and into graded elements for the current, whose polynomials are in
`basis`. With the quadrature of `rules`, `static` integrates the singular part once, and `smooth` the rest for
each frequency. `beside` corrects for close surfaces and neighbours. `system` solves, `band` refines, and
`doubts` bounds what the thin-wire model leaves out. `result` gives the results, with `close` for the field
among the wires and `pair` for two antennas together. In a `capsule` the matrix gains an echo, and `cased`
gives the results. `solver` chooses.
"""
