"""The sampler's compiled code. An edit to any module here recompiles all of it."""
