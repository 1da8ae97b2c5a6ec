"""From a risk curve to a named level of risk."""
