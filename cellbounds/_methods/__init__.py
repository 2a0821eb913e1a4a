"""One module a method: arrays in, bounds and witnesses out. No I/O and no Dask."""
