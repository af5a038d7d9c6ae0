"""Many queries of one problem: in this process, in several, or on a Dask cluster."""
