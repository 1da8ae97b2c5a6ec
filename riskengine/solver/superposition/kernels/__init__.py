"""The compiled loops of the superposition. Its equations are in docs/theory/superposition.md."""
