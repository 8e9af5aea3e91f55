"""The native back end: generated kernels, compiled by numba."""
