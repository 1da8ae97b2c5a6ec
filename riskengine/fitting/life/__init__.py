"""Weibull and lognormal lives: the observations, the fit, and its result."""
