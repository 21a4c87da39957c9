"""What a fitted scene lacks (docs/theory.md, "Diagnosis").

`causes` lists what may be missing. `trials` fits each, `evidence` weighs them, and `diagnose` ranks them
in a `report`.
"""
