"""Where tasks run. All use of Dask is here."""
