"""Random models: one description, from which both the spec and the truth are made."""
