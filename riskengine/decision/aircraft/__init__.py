"""One location on one aircraft, and the case that describes it. Batches and studies share this.

- `location.py` has the record of a location, and how a sheet's inspections were done.
- `history.py` joins the sheet's findings to those of the case, so that each counts once.
- `usage.py` has its tracked usage, and `missions.py` the severity and the loads of each mission.
- `changing_usage.py` writes a usage that changes as a case's modifications.
- `builder.py` builds the case. Nothing else applies an aircraft's usage, findings or schedule.
- `checks.py` and `usage_checks.py` warn where those records could make the risk too low.
- `grouping.py` says a diagnostic once for many aircraft.
"""
