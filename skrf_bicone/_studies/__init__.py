"""Many solves for one question.

`sweep` varies paths in blocks of `points` that a `store` keeps. `resonance` searches frequency by adaptive
`sampling`. `optimize` finds the `minimax` of a `design`. `budget` follows a link with distance,
and `site` with height.
"""
