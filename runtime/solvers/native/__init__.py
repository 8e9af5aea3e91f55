"""The native back end. numba compiles the integrators once for the machine, and each model is linked to them.

Only `building` and what it imports need numba, in a process of their own.
"""
