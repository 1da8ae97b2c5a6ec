"""What is done once for a case, and once for each plan of inspections, before any flight."""

from __future__ import annotations

import dataclasses
import math
import threading
from typing import NamedTuple

import numpy as np

from riskengine.model.analysis import Sampling
from riskengine.solver.plan import Plan
from riskengine.solver.sampling import repairs
from riskengine.solver.sampling.draws import SamplingRun, Target
from riskengine.solver.sampling.estimate import estimate
from riskengine.solver.sampling.inputs import Inputs, inputs_by_group
from riskengine.solver.sampling.kernels.layout import ENTERING, Model
from riskengine.solver.sampling.maps import Maps, explain_findings, unexplained
from riskengine.solver.sampling.packing import pack, stacked, with_inspections
from riskengine.solver.sampling.paths import with_loose_findings
from riskengine.solver.sampling.steering import loosened
from riskengine.solver.sampling.strata import branch_mixes

# The share of the target error that is allowed in the mean likelihood of past findings.
_EVIDENCE_ERROR = 0.15


class FindingsLikelihood(NamedTuple):
    """The mean likelihood of past findings. The defaults are for a case that has none to weigh."""

    mean: float = 1.0
    relative_error: float = 0.0
    effective_samples: float = math.inf


class PreparedCase:
    """A case's tables and maps, and the likelihood of its findings. No inspection changes these."""

    def __init__(self, plan: Plan, weighs_findings: bool = True) -> None:
        """Without `weighs_findings`, the mean likelihood is not sampled, and is left at 1."""
        self.plan, self.sampling = plan, plan.case.analysis.sampling or Sampling()
        self._inputs = inputs_by_group(plan)
        self._models = pack(self._inputs, self.sampling.target_error)
        self._maps = [
            Maps(inputs, _steering(inputs, model))
            for inputs, model in zip(self._inputs, self._models, strict=True)
        ]
        self.likelihood = FindingsLikelihood()
        if any(inputs.has_joint_findings for inputs in self._inputs):
            explain_findings(self._maps, [inputs.locations for inputs in self._inputs])
            if weighs_findings:
                self.likelihood = self._likelihood_of_findings()

    def run(self, plan: Plan) -> SamplingRun:
        """What the flights share under a `plan`, which is the case's but for its inspections."""
        tables = self._inputs[0].tables
        models = with_inspections(self._inputs, self._models, plan)
        rng, mixes, shares = np.random.default_rng(self.sampling.seed), [], []
        for inputs, maps, model in zip(self._inputs, self._maps, models, strict=True):
            shares.append(repairs.link(inputs, model, rng))
            mixes += branch_mixes(inputs, maps, model, shares[-1])
        packed = tables.packed()  # The mixes have added their maps.
        models = [model._replace(tables=packed) for model in models]
        return SamplingRun(
            plan=plan,
            inputs=self._inputs,
            models=models,
            groups=stacked(self._inputs, models),
            mixes=mixes,
            cohort_shares=shares,
            sampling=self.sampling,
            cancelled=threading.Event(),
            evidence=self.likelihood.mean,
        )

    def _likelihood_of_findings(self) -> FindingsLikelihood:
        """The mean weight that the findings give a sample: the denominator in Bayes' rule."""
        run = self.run(dataclasses.replace(self.plan.inspected_at(()), flights=np.ones(1, int)))
        error = _EVIDENCE_ERROR * self.sampling.target_error
        census = estimate(run, Target(1, is_census=True, floors={ENTERING: 0.0}, error=error))
        mean = float(census.means[ENTERING])
        if not mean > 1e-140:
            raise unexplained()
        standard_error = max(census.covariance[ENTERING, ENTERING], 0.0) ** 0.5
        return FindingsLikelihood(mean, standard_error / mean, census.effective)


def _steering(inputs: Inputs, model: Model) -> Model:
    """The model that the maps are made from. Only its findings differ from the true one's."""
    if inputs.wanders:
        model = with_loose_findings(inputs, model)
    return loosened(inputs, model) if inputs.plan.case.has_coupled_cracks else model
