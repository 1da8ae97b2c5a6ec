"""The quadrature's compiled arithmetic. Equation numbers are those of docs/theory/quadrature.md.

An *age* is a time along a part's master curve, in that curve's flights. It is counted from the
critical size, so a part that is still whole has a negative age.

`hazard`, `parts` and `curve` hold the three stages of the work. The modules beside them are shared.
"""
