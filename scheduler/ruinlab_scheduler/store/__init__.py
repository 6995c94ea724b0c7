"""The Zarr store. Its invariant: a cell whose status is not 0 holds the result of the definition
in the manifest. Only the driver that holds the lock writes."""
