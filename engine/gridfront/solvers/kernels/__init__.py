"""How the numba kernels are compiled and cached. Only `cache` may be imported without loading numba."""
