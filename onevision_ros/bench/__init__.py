"""Benchmarks. Their figures are ratios within one run, since machines differ."""
