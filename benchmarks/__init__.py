"""Timings on synthetic data. Run by `make bench`."""
