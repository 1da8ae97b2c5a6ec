"""What the fits share: standard laws, the censored likelihood, ranks and outliers."""
