"""The method of moments, for any metal in layered ground (docs/moments.md, "Wires").

`elements` says what a kind of element supplies, and the folders `wires` and `sheets` are two kinds. Nothing
else here knows the kind, except `setup`, which chooses it for a scene.

`fill` gives the smooth part of the matrix from the elements' sampled `currents`, and `system` solves it.
`band` refines the solution until its `error_estimate` is met. It is held for all `ports`, which a `circuit`
or a plain feed then drives. `result` gives the outputs, with `close_fields` for the field among the metal,
and `coupled` gives those of two antennas together. In a `capsule` the matrix gains an echo, and `cased` gives
the outputs. `solver` is what the registry sees.
"""
