"""Where runs happen: this process, local processes, or a Dask cluster."""
