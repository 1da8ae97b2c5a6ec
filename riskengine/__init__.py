"""Aircraft structural risk: the single-flight probability of failure (SFPOF) of a cracked part.

>>> import riskengine
>>> result = riskengine.sfpof("case.toml")  # doctest: +SKIP

The public names are those in `__all__`, here and in the `fracture`, `fitting`, `decision`, `fleet`
and `report` packages. Every other module is internal.
"""

from typing import TYPE_CHECKING

from riskengine import boundary, decision, fitting, fleet, fracture, hooks, report
from riskengine.errors import InputError
from riskengine.lazy import deferred, exports
from riskengine.version import __version__

if TYPE_CHECKING:
    from riskengine.decision.crack_growth import CrackGrowth, grow
    from riskengine.decision.study.run import run_study
    from riskengine.io.case import load_case, save_case
    from riskengine.io.fits import fit_table
    from riskengine.io.fleet import load_fleet
    from riskengine.io.growth_case import load_growth_case
    from riskengine.io.matrix import load_matrix
    from riskengine.io.netcdf import load_result, save_result
    from riskengine.io.readers.batch_cases import find_batch_cases
    from riskengine.io.study import load_study
    from riskengine.model.case import Case
    from riskengine.model.growth_case import GrowthCase
    from riskengine.solver.dispatch import sfpof

__all__ = [
    "Case",
    "CrackGrowth",
    "GrowthCase",
    "InputError",
    "__version__",
    "decision",
    "find_batch_cases",
    "fit_table",
    "fitting",
    "fleet",
    "fracture",
    "grow",
    "load_case",
    "load_fleet",
    "load_growth_case",
    "load_matrix",
    "load_result",
    "load_study",
    "report",
    "run_study",
    "save_case",
    "save_result",
    "sfpof",
]
__getattr__, __dir__ = exports(
    __name__,
    {
        "io.readers.batch_cases": ("find_batch_cases",),
        "io.case": ("load_case", "save_case"),
        "io.fleet": ("load_fleet",),
        "io.matrix": ("load_matrix",),
        "io.netcdf": ("load_result", "save_result"),
        "io.study": ("load_study",),
        "decision.study.run": ("run_study",),
        "decision.crack_growth": ("CrackGrowth", "grow"),
        "io.growth_case": ("load_growth_case",),
        "model.growth_case": ("GrowthCase",),
        "io.fits": ("fit_table",),
        "model.case": ("Case",),
        "solver.dispatch": ("sfpof",),
    },
)

# The computing packages may not import `io`, so its readers are handed down to them from here.
hooks.read_frame = deferred("riskengine.io.readers.case_tables", "read_frame")
hooks.read_elements = deferred("riskengine.io.fleet", "read_elements")
hooks.fit_table = deferred("riskengine.io.fits", "fit_table")
boundary.READERS.update(
    Case=deferred("riskengine.io.case", "load_case"),
    Dataset=deferred("riskengine.io.netcdf", "load_result"),
    Fleet=deferred("riskengine.io.fleet", "load_fleet"),
    GrowthCase=deferred("riskengine.io.growth_case", "load_growth_case"),
    RiskMatrix=deferred("riskengine.io.matrix", "load_matrix"),
    Study=deferred("riskengine.io.study", "load_study"),
)
