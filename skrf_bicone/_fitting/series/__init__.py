"""A series of sweeps: `each` lists the fits, `runs` makes them in order, and `table` holds the results."""
