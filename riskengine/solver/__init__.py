"""From a case to a dataset: quadrature and sampling."""
