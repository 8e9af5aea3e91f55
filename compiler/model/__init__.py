"""Checking: names, indices and sections become one frozen, indexed model."""
