"""Evolutionary search on numba kernels. Only `cache` may be imported without loading numba."""
