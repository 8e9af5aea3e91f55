"""A model and its analysis, written for people and for other tools."""
