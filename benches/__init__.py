"""Benchmarks beside the real peers. `make bench` runs them."""
