"""One reader for each kind of table. Each turns the columns of some roles into checked values.

The roles are declared in `riskengine.io.roles`. docs/contributing.md says how to add a table.
"""
