"""The compiled loops of the quadrature."""
