"""Where the table is among rows of cells, and what becomes of the rows around it.

Start at `search.py`, which calls the other modules in turn. They share one principle: a row that is
plainly not data is left out and logged, and one that may be data stops the reading.
"""
