"""POD fits: examples 1 and 3 of MIL-HDBK-1823A."""

from collections.abc import Iterator
from pathlib import Path

from riskengine.fitting import fit_pod_hit_miss, fit_pod_signal
from riskengine.io.readers.pod_data import read_trials
from riskengine.report.plots.pod import plot_pod
from riskengine.report.plots.style import save_figure
from validation.checks._printed import printed
from validation.reference import Comparison


def comparisons(shared: Path, figures: Path) -> Iterator[Comparison]:
    signals = read_trials(shared / "life-data" / "mh1823_ex1_ahat.csv")
    hits = read_trials(shared / "life-data" / "mh1823_ex3_hitmiss.csv")
    first = fit_pod_signal(signals.sizes, signals.responses, threshold=200, floor=50, ceiling=1375)
    third = fit_pod_hit_miss(hits.sizes, hits.responses, size_scale="linear")
    for number, fit, unit, answers in (
        (1, first, signals.unit, ("8.80", "12.69", "13.68")),
        (3, third, hits.unit, ("0.1156", "0.1709", "0.1974")),
    ):
        source = f"MIL-HDBK-1823A example {number}"
        for name, answer in zip(("a50", "a90", "a90_95"), answers, strict=True):
            yield printed(f"{fit.kind}, {name}", source, getattr(fit, name), answer)
        save_figure(plot_pod(fit, unit=unit, title=source), figures / f"pod-example-{number}.png")
    on_log = fit_pod_hit_miss(hits.sizes, hits.responses)
    yield printed("hit-miss on ln length, a90_95", source, on_log.a90_95, "0.2106")
