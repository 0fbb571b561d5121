"""Sampled melting on a Dask cluster."""
