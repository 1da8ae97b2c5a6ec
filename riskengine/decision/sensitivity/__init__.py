"""How the risk answers to its inputs, and to their uncertainty."""
