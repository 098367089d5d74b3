"""One graph over parameter grids, seeds and recordings, on all cores or on a Dask cluster."""
