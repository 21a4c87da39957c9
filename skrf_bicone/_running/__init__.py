"""How long work runs.

`threads` keeps NumPy fast, `progress` shows a bar, and `cluster` spreads work over dask.
"""
