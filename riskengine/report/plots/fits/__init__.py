"""The plots of the fits and of the fleet chart."""
