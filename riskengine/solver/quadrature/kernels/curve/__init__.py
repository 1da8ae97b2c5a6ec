"""The risk curve: reading one flight, choosing the flights, and the error between them."""
