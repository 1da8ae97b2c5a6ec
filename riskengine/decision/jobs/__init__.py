"""Running many jobs: on local workers or a Dask cluster, and resuming after a stop."""
