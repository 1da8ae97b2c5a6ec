"""One aircraft under one option. This is the part of a study that runs in a worker.

`evaluator` decides when the aircraft is inspected, changed and retired. It uses its `timeline`, the
case of each `location`, and their `risk`. `summary` and `actions` then say what is kept of that.
"""
