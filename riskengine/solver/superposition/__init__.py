"""One location solved once, for all the aircraft that have it.

Risk is linear in the initial sizes. So the quadrature's risk curve for one small crack gives the
risk of every crack on the same master curve, and an aircraft's risk is a weighted sum of that
curve, shifted in age. docs/theory/superposition.md has the equations that are cited here.

`reference` solves the one crack, `grid` puts it on cells of age, `population` flies one aircraft
on those cells, `excess` allows for a past whose usage changed, and `location` compares two grids
to judge the answer.
"""
