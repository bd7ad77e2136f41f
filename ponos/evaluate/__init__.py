"""The benchmark: its data sets, scores and report."""
