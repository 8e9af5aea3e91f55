"""Algebra with sympy, under a time limit."""
