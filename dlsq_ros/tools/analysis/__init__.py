"""Makes sense of recordings: fits, verdicts, plots and the report."""
