"""From scenes to solutions: one with `solve`, or many at once."""
