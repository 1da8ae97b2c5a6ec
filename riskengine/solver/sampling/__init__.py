"""The Monte Carlo solver. Its entry point is `solver.solve`."""
