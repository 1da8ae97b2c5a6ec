"""Every plot, as a matplotlib figure."""
