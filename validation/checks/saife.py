"""SAIFE (FAA-RD-78-29, Volume II): its tables, and the engine against a plain loop."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from riskengine.fleet import Fleet, simulate
from riskengine.io.examples import FOLDER
from riskengine.io.fleet import load_fleet
from riskengine.report.plots.simulation import plot_simulation
from riskengine.report.plots.style import save_figure
from validation import saife_comparison
from validation.reference import Comparison

AIRCRAFT, FLIGHT_HOURS = 1406, 45_791_114

# Elements on an aircraft; production defects (Table 2); service damage (3); then, as (part,
# whole), corrosion in a stress concentration (4), external corrosion (5) and external cracks (6).
# None stands where the report assumed a value. Counts that the scan garbles are restored from the
# printed ratio beside them (docs/theory/saife-readings.md).
COUNTS = {
    "FUS-DOR": (10, 0, 7, (5, 13), (8, 13), (19, 82)),
    "FUS-WIN": (50, 0, 8, None, (3, 3), (28, 50)),
    "FUS-MFR": (180, 17, 21, (3, 23), (2, 22), (29, 735)),
    "FUS-FLR": (60, 1, 1, (1, 59), (6, 17), (22, 90)),
    "FUS-KEL": (60, 2, 1, None, (0, 5), (2, 40)),
    "FUS-PRS": (60, 4, None, None, None, (1, 90)),
    "FUS-STR": (180, 24, 14, (35, 257), (184, 257), (244, 750)),
    "WNG-ACC": (50, 0, None, None, None, (74, 115)),
    "WNG-RIB": (100, 2, 1, (1, 9), (2, 3), (30, 284)),
    "WNG-SPR": (100, 3, 1, (3, 57), (10, 57), (364, 667)),
    "WNG-STR": (100, 3, 3, (3, 46), (25, 43), (397, 516)),
    "WSC-RIB": (21, 1, 0, None, None, (0, 2)),
    "WSC-SWB": (21, 0, 4, (1, 18), (6, 18), (63, 118)),
    "WSC-STR": (21, 1, 0, (21, 92), (32, 92), (132, 202)),
}
# Entries that are legible as printed.
PRINTED = (
    ("FUS-MFR", "production_defect", "Table 2", 6.72e-5),
    ("FUS-STR", "production_defect", "Table 2", 9.48e-5),
    ("WNG-RIB", "production_defect", "Table 2", 1.42e-5),
    ("WSC-STR", "production_defect", "Table 2", 3.39e-5),
    ("WNG-STR", "damage_rate", "Table 3", 1.31e-9),
    ("WNG-ACC", "damage_rate", "Table 3", 1.31e-9),
    ("WNG-RIB", "damage_rate", "Table 3", 4.36e-10),
    ("FUS-WIN", "corrosion_in_concentration", "Table 4", 0.385),
    ("WSC-STR", "corrosion_in_concentration", "Table 4", 0.228),
    ("FUS-STR", "corrosion_internal", "Table 5", 1 - 0.716),
    ("WSC-SWB", "crack_internal", "Table 6", 1 - 0.534),
)


def example() -> Fleet:
    """The shipped narrow-body fleet."""
    return load_fleet(FOLDER / "narrow-body" / "fleet.toml")


def table_comparisons() -> Iterator[Comparison]:
    """The example's entries, which are rounded to three figures, against the report's."""
    fleet = example()
    yield Comparison("Elements", "Table 1", sum(e.count for e in fleet.elements), 1010, 0)

    def entry(group: str, key: str, source: str, expected: float, tolerance: float) -> Comparison:
        values = [getattr(e, key) for e in fleet.elements if e.name.startswith(group)]
        worst = max(values, key=lambda value: abs(value - expected))
        return Comparison(f"{group} {key}", source, worst, expected, tolerance)

    for group, (elements, defects, damage, concentrated, corrosion, cracks) in COUNTS.items():
        chance = defects / (AIRCRAFT * elements) or 1.19e-5
        yield entry(group, "production_defect", "Eq. 17, Table 2", chance, 0.005 * chance)
        if damage is not None:
            rate = 2 * damage / (FLIGHT_HOURS * elements)
            yield entry(group, "damage_rate", "Eq. 20, Table 3", rate, 0.005 * rate)
        if concentrated is not None:
            share = concentrated[0] / concentrated[1]
            yield entry(group, "corrosion_in_concentration", "Table 4 counts", share, 5e-4)
        for key, table, counts in (("corrosion", 5, corrosion), ("crack", 6, cracks)):
            if counts is not None:
                share = 1 - counts[0] / counts[1]
                yield entry(group, f"{key}_internal", f"Table {table} counts", share, 5e-4)
    for group, key, source, printed in PRINTED:
        yield entry(group, key, f"{source}, printed", printed, 0.005 * printed)
    for key, hours, material in (
        ("repair_cost_c", 8.8, 12),
        ("repair_cost_d", 12.7, 18),
        ("installation_cost", 683, 1339),
    ):
        yield entry("", key, "Table 7", 15 * hours + material, 0.01)
    check = (15 * 1250 + 941) / 1010
    yield Comparison("D check, per element", "Table 7", fleet.inspection.costs.D, check, 0.05)


def comparisons(shared: Path, figures: Path) -> Iterator[Comparison]:
    yield from table_comparisons()
    fleet = saife_comparison.troubled_fleet()
    loop, engine = saife_comparison.by_loop(fleet, 1500), saife_comparison.by_engine(fleet, 10_000)
    rows = zip(
        engine.mean(0), loop.mean(0), saife_comparison.standard_errors(loop, engine), strict=True
    )
    for name, (ours, theirs, error) in zip(saife_comparison.QUANTITIES, rows, strict=True):
        yield Comparison(f"Weak fleet: {name}", "plain loop, 3.5 SE", ours, theirs, 3.5 * error)
    save_figure(plot_simulation(simulate(example(), seed=1)), figures / "saife.png")
