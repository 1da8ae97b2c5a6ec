"""Speed benchmarks. Each module has `measurements(shared)`, yielding `Measurement`s."""
