"""Many locations, each solved and classified alone.

`run.py` sends each `case.py` to a worker as a `job.py`, with the options of `request.py`.
`dataset.py` lays the results out as one dataset, and `summary.py` makes tables of that.
"""
