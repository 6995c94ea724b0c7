"""What runs on a worker. Nothing here imports pydantic, Zarr, pandas or xarray."""
