"""An exact dynamic programme over one store's level and a few on/off decisions, on numba kernels."""
