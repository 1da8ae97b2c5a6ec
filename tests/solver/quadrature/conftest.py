"""One pass of the quadrature, and Eqs. 1 to 4 of docs/theory/quadrature.md taken literally."""

from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from riskengine.solver.plan import Plan
from riskengine.solver.quadrature.flying import Event, Pass
from riskengine.solver.quadrature.kernels.parts.stop import FAILED, Allowances, Room, through_stop
from riskengine.solver.quadrature.kernels.records import State
from riskengine.solver.quadrature.problem import Problem
from riskengine.solver.quadrature.resolution import Resolution

# The master curve of `make_case`, with ages counted from the critical size.
AGES, SIZES = [-170, -100, -40, 0], [0.001, 0.01, 0.1, 1.0]
GUMBEL = {"distribution": "gumbel", "location": 20, "scale": 1.5, "per": "flight"}
NORMAL = {"distribution": "normal", "mean": 40, "sd": 3}


@dataclass
class PlainPart:
    """The part of `make_case`, flown flight by flight with none of the product's code."""

    load: dict = field(default_factory=GUMBEL.copy)
    toughness: dict = field(default_factory=NORMAL.copy)
    beta: tuple[float, float] = (1.1, 1.1)
    """Below the size 0.1, which has the age −40, and above it."""

    def sections(self):
        """The same part, as sections of a case."""
        small, large = self.beta
        beta = small if small == large else [[0, small], [0.1, small], [0.1, large], [1, large]]
        return {"max_stress": self.load, "strength": {"toughness": self.toughness, "beta": beta}}

    def alpha(self, ages):
        sizes = np.exp(np.interp(ages, AGES, np.log(SIZES)))
        return np.where(ages < -40, *self.beta) * np.sqrt(np.pi * sizes)

    def hazard(self, strength):
        load = self.load
        if "table" in load:
            stresses, chances = np.array(load["table"]).T
            hazard = -np.log1p(-np.exp(np.interp(strength, stresses, np.log(chances))))
            return np.where(strength < stresses[-1], hazard, 0.0)
        hazard = np.exp(np.minimum((load["location"] - strength) / load["scale"], 50))
        return np.where(strength < load.get("cutoff", np.inf), hazard, 0.0)

    def distribution(self):
        given = self.toughness
        if given["distribution"] == "weibull":
            return stats.weibull_min(given["shape"], scale=given["scale"])
        if given["distribution"] == "lognormal":
            return stats.lognorm(given["sigma"], scale=given["median"])
        return stats.norm(given["mean"], given["sd"])

    def _toughness_rule(self, alphas):
        """Gauss's rule on short intervals, cut wherever any flight's hazard jumps or bends."""
        law, tails = self.distribution(), stats.norm.sf(np.arange(0, 10, 0.04))
        even = np.concatenate((law.ppf(tails), law.isf(tails)))
        stresses = [row[0] for row in self.load.get("table", [[self.load.get("cutoff", 0)]])]
        cuts = np.outer(stresses, alphas).ravel()
        edges = np.union1d(even, cuts[(cuts > even.min()) & (cuts < even.max())])
        nodes, weights = np.polynomial.legendre.leggauss(3)
        halves = np.diff(edges)[:, None] / 2
        values = (edges[:-1, None] + halves * (1 + nodes)).ravel()
        return values, (halves * weights).ravel() * law.pdf(values)

    def means(self, ages, stress_factors=1.0):
        """F, Q, W and B of Eq. 4, for a part whose flights ended at `ages`, the latest first."""
        alphas = self.alpha(np.asarray(ages, float)) * stress_factors
        toughness, weights = self._toughness_rule(alphas)
        hazards = self.hazard(toughness[:, None] / alphas)
        breaks, before = -np.expm1(-hazards[:, 0]), hazards[:, 1:].sum(axis=1)
        through = before + hazards[:, 0]
        return (
            np.array([breaks, np.exp(-before) * breaks, np.exp(-through), -np.expm1(-through)])
            @ weights
        )

    def shared_means(self, age, speed=1.0):
        """The same for a part that has come along the whole curve."""
        return self.means(np.arange(age, AGES[0], -speed))


@pytest.fixture(scope="session")
def plain_part():
    return PlainPart


@pytest.fixture(scope="session")
def make_pass(make_case):
    """Build one pass over the small case. Level 1 gives the values at the default tolerance."""

    def build(level=1, **sections):
        plan = Plan.of(make_case(**sections))
        problem = Problem(plan, ["lincoln", "prof-v3.0", "freudenthal"], plan.last_flight)
        return Pass(problem, Resolution.first(1e-3).moved(level))

    return build


@pytest.fixture(scope="session")
def fly():
    """Take a pass's parts through a stop at which nothing is fitted."""

    def through(one, parts, flight, kinds=(), is_modified=False):
        stop = one._stop(parts, Event(flight, tuple(kinds)), one._fits_nothing, is_modified)
        ledger, stage = one._ledger(stop), one.stage(parts.epoch)
        room, allowances = Room(np.empty((0, 4)), np.empty((0, 4))), Allowances(0.0, 0.0, 0.0)
        arrays, (_, survival), totals = through_stop(
            parts.state, (0.0, 0.0), stage, one.hazards, stop, ledger, allowances, room
        )
        survival = survival[: 4 * arrays[1].size].reshape(4, -1)
        return SimpleNamespace(
            state=State(*arrays), survival=survival, failed=totals[FAILED], ledger=ledger
        )

    return through


@pytest.fixture(scope="session")
def shared_table():
    """Get the edges of a group's shared table, and its cubics by cell, channel and power."""

    def of(one, group=0):
        hazards, leg = one.hazards, one.hazards.legs[0, group]
        first, end = leg["first_edge"], leg["first_edge"] + leg["cells"]
        return hazards.edges[first : end + 1], hazards.tables.reshape(-1, 5, 4)[first:end]

    return of
