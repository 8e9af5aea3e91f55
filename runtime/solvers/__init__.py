"""Integrators, events and steady states, on scipy and on the native back end."""
