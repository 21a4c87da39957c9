"""Thin wires as elements of the method of moments (docs/moments.md, "Wires").

`elements` is what the rest of the method sees. `structure` sets the wires among the layers and finds what
repeats. `mesh` divides them twice: into panels for the smooth part of the kernels, and into graded elements
for the current, whose polynomials are in `basis`. With the quadrature of `rules`, `static` integrates the
singular part once, and `panel_pairs` samples the rest for the fill. `beside` corrects for close surfaces
and neighbours, `samples` gives the points that radiate, and `model_error` bounds what the thin-wire model
leaves out.
"""
