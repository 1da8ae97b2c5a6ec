"""Tables of loads: a growth law's spectrum, and the exceedances or maxima of a stress fit."""
