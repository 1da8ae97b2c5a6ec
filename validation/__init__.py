"""Comparisons with published values (`python -m validation`) and speed benchmarks."""
