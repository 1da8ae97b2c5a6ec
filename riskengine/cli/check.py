"""`riskengine check`."""

from pathlib import Path
from typing import Annotated

import typer

from riskengine.cli.common import (
    JsonOption,
    announcing_compilation,
    blaming,
    print_json,
    print_table,
    say,
    warn,
)


def command(
    path: Annotated[Path, typer.Argument(metavar="CASE", help="A case file or a result file.")],
    as_json: JsonOption = False,
) -> None:
    """Validate a case, and warn of likely slips."""
    import math

    from riskengine.decision.checks import check_case
    from riskengine.io.case import load_case
    from riskengine.solver.dispatch import default_solver

    case = load_case(path)
    with blaming(path), announcing_compilation():
        warnings = check_case(case)
    part, length = case.original_part(), case.units.length
    median = float(part.size.from_score(0.0))
    life = math.inf
    if part.curve.grows and math.isfinite(part.critical_crack):
        life = max(float(part.curve.age(part.critical_crack) - part.curve.age(median)), 0.0)
    inspected = [flight for flight, _ in case.inspection_events()]
    stress = float(case.flight_load().stress_at(0.5))
    warn(warnings)
    if as_json:
        print_json(
            {
                "valid": True,
                "title": case.title,
                "horizon": case.horizon,
                "inspections": inspected,
                "median_initial_size": median,
                "critical_crack": part.critical_crack,
                "median_flights_to_critical": life,
                "median_max_stress": stress,
                "warnings": warnings,
            }
        )
        return
    listed = ", ".join(map(str, inspected[:6])) + (
        f", ... ({len(inspected)})" * (len(inspected) > 6)
    )
    critical, hours = part.critical_crack, case.horizon * case.usage.hours_per_flight
    rows = {
        "Horizon": f"{case.horizon} flights, {hours:.10g} hours",
        "Inspected after flights": listed or "none",
        "Median initial size": f"{median:.4g} {length}",
        "Critical size": f"{critical:.4g} {length}" if math.isfinite(critical) else "none",
        "Flights from one to the other": f"{life:.0f}" if math.isfinite(life) else "never",
        "Median largest stress in a flight": f"{stress:.4g} {case.units.stress}",
    }
    if (toughness := case.strength.toughness) is not None:
        unit = case.units.toughness_unit
        rows["Median toughness"] = f"{float(toughness.from_score(0.0)):.4g} {unit}"
    further = ("scatter", "history", "repair_type", *case.beyond_one_curve())
    rows["Further models"] = ", ".join(name for name in further if getattr(case, name)) or "none"
    rows["Solver"] = default_solver(case)
    print_table(("Input", "As read"), rows.items(), left=2)
    say(f"\n{path} is valid, with {len(warnings) or 'no'} warning{'s' * (len(warnings) != 1)}.")
