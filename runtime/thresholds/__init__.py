"""R0 and the other thresholds, as numbers."""
