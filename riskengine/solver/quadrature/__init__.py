"""The quadrature: one crack's risk on every flight, with a bound on its numerical error.

docs/theory/quadrature.md takes a reader from the definitions to the algorithm. Its numbered
equations are cited beside the code, and its last section says which module does what.
"""
