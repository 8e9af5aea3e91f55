"""Runs any generated module. Nothing here imports the compiler, sympy, lark or jinja2."""
