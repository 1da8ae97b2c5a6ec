"""The roles of every kind of table: their names, their units, and what their values look like.

These modules only declare. The resolver in `riskengine.io.tables` gives the roles columns, and
`riskengine.io.readers` turns those columns into values.

A qualifier must be a word that can never change what the role means. Where in doubt, leave it out:
the header is then a guess, which the user confirms once.
"""
