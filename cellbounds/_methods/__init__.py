"""Arrays in, bounds and witnesses out, with no I/O and no Dask. `method.py` says what a method must offer."""
