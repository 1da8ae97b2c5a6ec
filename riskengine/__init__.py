"""Aircraft structural risk."""
