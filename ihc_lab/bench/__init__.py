"""Benchmarks. Times are given as ratios within one run, so that they carry across computers."""
