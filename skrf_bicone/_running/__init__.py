"""How long work runs.

`threads` and `heap` keep NumPy fast, `progress` shows a bar, and `cluster` spreads work over dask.
"""
