"""Printed ODEs and formulas, read into the notation of a spec."""
