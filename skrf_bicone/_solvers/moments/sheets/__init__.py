"""Flat sheets as elements of the method of moments (docs/moments.md).

`elements` is what the rest of the method sees. `mirrors` finds the metal's symmetry. `layout` divides what is
left of the plates into `quads` that meet edge to edge, `grading` cuts those, and `mesh` holds the cells.
`basis` has the polynomials on the cells. With the quadrature of `rules`, `static` integrates the singular
part once. `samples` gives the points that radiate, and `nodes` those for the fill. `impedance` is the
sheets' own.
"""
