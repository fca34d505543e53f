"""Benchmarks. Run them with `make benchmark`, on a quiet machine."""
