"""The quadrature solver."""
