"""The one rule by which an infection is recognised in a model's equations."""
