"""Numba kernels, each under the module and function name of its reference."""
