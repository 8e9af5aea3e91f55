"""One run and its results: tables, measures, comparisons and plots."""
