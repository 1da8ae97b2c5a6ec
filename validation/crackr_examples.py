"""crackR's examples as our cases, and its own answers to them.

Everything is read from the installed package when it is needed; none of it is kept here.
"""

from __future__ import annotations

import io
import json
import math

import numpy as np
import pandas as pd

from riskengine import Case
from validation import crackr

# The examples give their distributions as R functions. Their parameters are recovered by drawing
# from them and from the standard distribution with one seed.
_DESCRIBE = """
data(list = "{name}"); x <- get("{name}")
listed <- function(v) paste0("[", paste(v, collapse = ","), "]")
numbers <- function(v) listed(sprintf("%.17g", pmin(ifelse(is.na(v), 0, v), 1e300)))
line <- function(f, standard, g = identity) {{
  set.seed(1); y <- g(f(2)); set.seed(1); u <- g(standard(2))
  numbers(c(y[1] - u[1] * diff(y) / diff(u), diff(y) / diff(u)))
}}
weibull <- function(f) if (is.null(f)) "null" else line(f, function(n) rweibull(n, 1), log)
rows <- function(a, b) listed(apply(cbind(a, b), 1, numbers))
path <- function(d) sprintf('{{"growth":%s,"geometry":%s,"toughness":%s,"size":%s,"repair":%s}}',
  rows(d$cg$flight, d$cg$crack), rows(d$geo$crack, d$geo$ksig), line(d$kc.rsamp, rnorm),
  weibull(d$ifs.ractual), weibull(d[["rfs.ractual"]]))
paths <- if (x$analysis.type == "CD") x[c("dta.pc", "dta.sc", "dta.ph", "dta.sh")] else x$dta
critical <- if (x$analysis.type == "CD")
  unlist(x[c("cg.cc.pc", "cg.cc.sc", "cg.cc.ph", "cg.cc.sh")]) else rep(x$cg.cc, length(paths))
cat(sprintf('{{"paths":%s,"critical":%s,"load":%s,"flights":%s,"pod":%s,"thresholds":%s}}',
  listed(sapply(paths, path)), numbers(critical), numbers(x$ms.gumbel),
  numbers(cumsum(x$inspections$flt.interval)), numbers(qnorm(x$pod.func[[1]](exp(c(-4, -3))))),
  numbers(t(x$pod.threshold))))
"""
_RUN = """
data(list = "{name}"); x <- get("{name}")
x$survival.updating <- "fbf"; x$Np <- {particles}; set.seed({seed})
r <- analyze(crackRinit(x))$results
write.csv(rbind(
  data.frame(quantity = "sfpof", flight = r$sfpof$flight, value = r$sfpof$sfpof),
  data.frame(quantity = "detected", flight = r$pcd$flight, value = r$pcd$pcd),
  data.frame(quantity = "cumulative", flight = cumsum(r$pof.int$flights.int),
             value = -expm1(cumsum(log1p(-r$pof.int$pof.int))))
), row.names = FALSE)
"""


def _weibull(line: list[float]) -> dict:
    return {"distribution": "weibull", "scale": math.exp(line[0]), "shape": 1 / line[1]}


def _tables(path: dict, critical: float) -> dict:
    mean, sd = path["toughness"]
    return {
        "growth": {"table": path["growth"], "time": "flights", "interpolation": "linear"},
        "strength": {
            "toughness": {"distribution": "normal", "mean": mean, "sd": sd},
            "geometry": path["geometry"],
            "critical_crack": critical,
        },
    }


def _rules(thresholds: np.ndarray, kind: int) -> list[dict]:
    """One row of thresholds: each is the largest crack that its type takes. Past them all, the
    part is replaced by one as built."""
    rules, reached = [], 0.0
    for index in range(kind, thresholds.size):
        if thresholds[index] >= 1e300:
            return [*rules, {"type": f"type {index + 1}"}]
        if thresholds[index] > reached:
            reached = float(thresholds[index])
            rules.append({"type": f"type {index + 1}", "up_to": reached})
    return [*rules, {"type": "type 1"}]


def example_case(name: str, flights: list[int]) -> Case:
    """The example, reported at `flights` by crackR's method, which is `freudenthal`."""
    given = json.loads(crackr.run_r(_DESCRIBE.format(name=name)))
    paths = given["paths"]
    tables = [_tables(path, size) for path, size in zip(paths, given["critical"], strict=True)]
    sigma = 1 / (given["pod"][1] - given["pod"][0])
    median = math.exp(-4 - sigma * given["pod"][0])
    inspection = {
        "flights": [round(flight) for flight in given["flights"]],
        "pod": {"distribution": "lognormal", "median": median, "sigma": sigma},
    }
    if name.endswith("CD"):
        inspection["repair"] = _weibull(paths[0]["repair"])
        pair = dict(zip(("second", "first_after", "after"), tables[1:], strict=True))
        pair |= {"size": _weibull(paths[1]["size"]), "repair_size": _weibull(paths[1]["repair"])}
        sections: dict = {"continuing_damage": pair}
    else:
        thresholds = np.reshape(given["thresholds"], (len(paths), -1))
        inspection["repair"] = _rules(thresholds[0], 0)
        types = [
            {"name": f"type {i + 1}", "size": _weibull(path["size"]), **tables[i]}
            | {"repair": _rules(thresholds[i], i)}
            for i, path in enumerate(paths)
        ]
        sections = {"repair_type": types}
    location, scale = given["load"]
    return Case(
        title=name,
        units={"length": "in", "stress": "ksi"},
        usage={"hours_per_flight": 1.0},
        analysis={"methods": ["freudenthal"], "report_flights": flights},
        eifs=_weibull(paths[0]["size"]),
        max_stress={
            "distribution": "gumbel",
            "location": location,
            "scale": scale,
            "per": "flight",
        },
        inspection=[inspection],
        **tables[0],
        **sections,
    )


def example_run(name: str, particles: int, seed: int) -> pd.Series:
    """One flight-by-flight run, by quantity and flight."""
    text = crackr.run_r(_RUN.format(name=name, particles=particles, seed=seed))
    return pd.read_csv(io.StringIO(text), index_col=["quantity", "flight"])["value"]
