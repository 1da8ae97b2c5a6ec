"""What a table's headers and titles mean, and so which column has which role."""
