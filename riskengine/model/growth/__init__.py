"""The ways to give a master curve, which is the one curve of size against time that cracks follow.

curve.py        The master curve itself.
kinds.py        The kinds of `[growth]`: a table, an exponential, or one of the rate laws.
paths.py        Consecutive crack paths, joined into one table.
law.py          What every rate law shares. laws.py has each law's constants.
spectrum.py     The block of stress cycles that a law acts on. columns.py names its tables' columns.
geometry.py     The part's shape, which gives the stress intensity of a crack.
life.py         A crack's life in a part, and the criteria that end it.
design.py       The master curve and the strength, worked out from a part's inputs.
growth_case.py  The sections of a case that `riskengine grow` needs.

The arithmetic of the rate laws is in the package `fracture`.
"""
