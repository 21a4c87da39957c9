"""An upright tube through graded ground, with no staircase (docs/theory.md, "Graded ground").

`mesh` divides the vertical line, and `solver` finds the ground's modes on it and the tube's current in them.
It gives the impedance and the current. Fields still come from the method of moments, on steps.
"""
