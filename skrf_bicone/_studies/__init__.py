"""Many solves for one question.

`sweep` varies paths in blocks of `points` that a `store` keeps. `resonance` and `tune`
search one variable by adaptive `sampling`. `budget` follows a link with distance, and `site` with height.
"""
