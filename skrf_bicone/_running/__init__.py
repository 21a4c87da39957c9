"""How long work runs: its threads, its progress bar, and dask."""
