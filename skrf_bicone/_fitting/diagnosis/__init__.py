"""What a fitted scene lacks (docs/theory.md, "Diagnosis").

`causes` lists what may be missing. The `bench` screens each, on `tangents` if it is in the feed and within a
`budget` of time. `trials` are the models that result, `evidence` weighs them, and `diagnose` ranks them in a
`report`.
"""
