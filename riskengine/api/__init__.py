"""The public functions: each checks its arguments, reads any path, and calls the package below.

Users reach them as `riskengine.sfpof`, `riskengine.decision.plan_inspections` and so on. The file
`__init__.pyi` of `riskengine`, and of each folder here, is the one list of the names it exports.
"""
