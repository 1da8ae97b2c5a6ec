"""Random mixes of ordinary features, each held to a plain simulation.

`cases` makes a case from a seed, `simulation` flies it, and `trial` compares the two answers.
"""
