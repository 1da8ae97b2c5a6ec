"""Life fits: Stec's example, three published data sets, Virkler's panels and the hard tables."""

import json
import math
from collections.abc import Iterator
from pathlib import Path

from riskengine.core.errors import InputError
from riskengine.fitting import LifeData, fit_life
from riskengine.io.readers.lives.reader import read_lives
from riskengine.report.plots.fits.life import plot_life
from riskengine.report.plots.style import save_figure
from validation.checks._printed import printed
from validation.reference import Comparison

# Figure 1 of Stec, "Evaluation of component survival probability in aircraft operation".
STEC_CYCLES = (384558, 483331, 508077, 515201, 615432, 666686, 726044, 755223, 807863, 848953)
SCALES = (1e-30, 1e-6, 1.0, 1e9, 1e30)


def _published(folder: Path, figures: Path) -> Iterator[Comparison]:
    stec = fit_life(LifeData(STEC_CYCLES, unit="cycles"), method="rank-y")
    yield printed("Rank regression, shape", "Stec", stec.parameters["shape"], "4.25248")
    yield printed(
        "Rank regression, scale", "Stec, recomputed", stec.parameters["scale"], "693380.3"
    )
    yield printed("R(300,000)", "Stec", 1 - stec.failed_by(300_000).value, "0.9720")

    cage, source = fit_life(read_lives(folder / "bearing_cage.csv")[0]), "Abernethy 1983"
    b10 = cage.life(0.1)
    yield printed("Bearing cage, shape", source, cage.parameters["shape"], "2.035319")
    yield printed("Bearing cage, scale", source, cage.parameters["scale"], "11792.18")
    yield printed("Bearing cage, B10", source, b10.value, "3903")
    yield printed("Bearing cage, B10 lower", f"{source}, recomputed", b10.lower, "2094.3")
    yield printed("Bearing cage, B10 upper", source, b10.upper, "22144")
    save_figure(plot_life(cage, title="Bearing cages (Abernethy)"), figures / "bearing-cage.png")

    turbine = fit_life(read_lives(folder / "turbine_parts.csv")[0]).parameters
    for name, value in (("shape", "1.485367"), ("scale", "71.6904")):
        yield printed(f"Turbine parts, {name}", "Nelson 1982, recomputed", turbine[name], value)

    alloy = fit_life(read_lives(folder / "alloy_t7987.csv")[0], threshold="fit").parameters
    for name, value in (("shape", "1.3202"), ("scale", "93.2642"), ("threshold", "92.9928")):
        yield printed(f"Alloy T7987, {name}", "Meeker and Escobar 1998", alloy[name], value)

    panels = fit_life(read_lives(folder / "virkler_growth.csv")[0], "lognormal").parameters
    source = "Virkler 1979, computed"
    yield printed("Cycles to 49.8 mm, ln-mean", source, math.log(panels["median"]), "12.45505")
    yield printed("Cycles to 49.8 mm, ln-sd", source, panels["sigma"], "0.06890")


def hard_errors(data: LifeData, expected: dict, scale: float) -> Iterator[float]:
    """The relative error of each expected figure, with time multiplied by `scale`."""
    data = LifeData(data.lower * scale, data.upper * scale, count=data.count)
    for law in ("weibull", "lognormal"):
        if expected.get("no_maximum"):
            try:
                fit_life(data, law)
                yield math.inf
            except InputError as error:
                yield 0.0 if "no maximum" in error.problem else math.inf
            continue
        for name, value in fit_life(data, law).parameters.items():
            yield value / (scale if name in ("scale", "median") else 1) / expected[law][name] - 1
    times = []
    if bounds := expected.get("weibull_b10_likelihood_ratio_95"):
        b10 = fit_life(data).life(0.1)
        times += zip((b10.lower, b10.upper), bounds, strict=True)
    if value := expected.get("weibull_scale_at_shape_4"):
        fixed = fit_life(data, shape=4).estimates()["scale"]
        times.append((fixed.value, value))
        bounds = expected.get("its_likelihood_ratio_95", ())
        times += zip((fixed.lower, fixed.upper), bounds, strict=False)
    yield from (ours / scale / theirs - 1 for ours, theirs in times)


def comparisons(shared: Path, figures: Path) -> Iterator[Comparison]:
    folder = shared / "life-data"
    yield from _published(folder, figures)
    answers = json.loads((folder / "hard" / "expected.json").read_text(encoding="utf-8"))
    for name, expected in answers.items():
        data = read_lives(folder / "hard" / name)[0]
        worst = max(abs(e) for scale in SCALES for e in hard_errors(data, expected, scale))
        yield Comparison(f"{name}, worst error at 5 scales", "50-digit arithmetic", worst, 0, 1e-5)
