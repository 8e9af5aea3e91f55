"""Other people's notations, turned into the text of a spec."""
