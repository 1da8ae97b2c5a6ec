"""POD fits: the examples of MIL-HDBK-1823A, and a file of the NTIAC data book."""

from collections.abc import Iterator
from pathlib import Path

from riskengine import fit_table
from riskengine.report.plots.fits.pod import plot_pod
from riskengine.report.plots.style import save_figure
from validation.checks._printed import printed
from validation.reference import Comparison

# Each example's file, its options, and the sizes that the handbook prints.
EXAMPLES = {
    1: (
        "mh1823_ex1_ahat.csv",
        {"threshold": 200, "floor": 50, "ceiling": 1375},
        {"a50": "8.80", "a90": "12.69", "a90_95": "13.68"},
    ),
    3: (
        "mh1823_ex3_hitmiss.csv",
        {"size_scale": "linear"},
        {"a50": "0.1156", "a90": "0.1709", "a90_95": "0.1974"},
    ),
    4: (
        "mh1823/example-4.xlsx",
        {"link": "cloglog", "size_scale": "linear"},
        {"a90": "0.1315", "a90_95": "0.1553"},
    ),
}


def comparisons(shared: Path, figures: Path) -> Iterator[Comparison]:
    folder = shared / "life-data"
    for number, (file, options, answers) in EXAMPLES.items():
        fit, source = fit_table("pod", folder / file, **options), f"MIL-HDBK-1823A example {number}"
        for name, answer in answers.items():
            yield printed(f"{fit.kind}, {fit.link}, {name}", source, getattr(fit, name), answer)
        save_figure(plot_pod(fit, title=source), figures / f"pod-example-{number}.png")
    on_log = fit_table("pod", folder / EXAMPLES[3][0])
    source = "MIL-HDBK-1823A example 3"
    yield printed("hit-miss on ln length, a90_95", source, on_log.a90_95, "0.2106")

    fit = fit_table("pod", folder / "mh1823" / "ntiac-a9002-3-l.csv", columns={"hit": 4})
    source = "NTIAC A9002(3)L, a separate fit"
    yield printed("POD ceiling", source, fit.maximum, "0.853")
    yield printed("deviance with a ceiling", source, fit.deviance, "418.2")
    yield printed("deviance with none", source, fit.deviances["logit, log"], "439.0")
    save_figure(plot_pod(fit, title="NTIAC A9002(3)L"), figures / "pod-ntiac.png")
