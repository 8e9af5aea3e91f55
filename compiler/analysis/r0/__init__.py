"""R0's formula, found apart from its number and checked against it."""
