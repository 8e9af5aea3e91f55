"""Lowering equations to array operations, and printing those as a module."""
