"""Benchmarks. Run one from the repository, as in `python -m benchmarks.metrics`."""
