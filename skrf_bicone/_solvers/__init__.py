"""From a scene to its impedance and currents.

`contract` says what a solver is and returns, with `radiating` for its fields, and `registry` chooses one by
its `refusal`. `adapter` serves the plugins of earlier releases. The built-in solvers are in `cones`, `wires`,
`moments` and `hertzian`, and `together` solves two antennas at once. They share `placement`, which turns a
scene into layers, `cases`, which holds many soils, `refine`, which raises a level until two agree,
`shortcuts`, which interpolates across a band, and `kept`, which saves work for the next solve.
"""
