"""What a fitted scene lacks (docs/theory.md, "Diagnosis").

`causes` lists what may be missing. `trials` fits each, on `tangents` if it is in the feed and within a
`budget` of time, `evidence` weighs them, and `diagnose` ranks them in a `report`.
"""
