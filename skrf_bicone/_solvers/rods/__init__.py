"""A rod probe as a transmission line: its `cross_section` and open end, and the `solver`."""
