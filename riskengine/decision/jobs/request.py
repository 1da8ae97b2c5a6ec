"""The options that say where a batch or a study runs."""

from __future__ import annotations

from typing import Annotated, Self

from pydantic import Field, model_validator

from riskengine.core.errors import InputError
from riskengine.core.spelling import option
from riskengine.decision.jobs.pools import MOST_WORKERS
from riskengine.model.records.base import Count
from riskengine.model.records.request import Request


class JobsRequest(Request):
    """A request to a tool that runs many jobs."""

    workers: Annotated[Count, Field(le=MOST_WORKERS)] | None = None
    """How many processes to use. By default, one for each core, if there is enough work."""
    scheduler: str | None = None
    """The address of a Dask scheduler, whose workers are used in place of local ones."""

    @model_validator(mode="after")
    def _runs_in_one_place(self) -> Self:
        if self.workers is not None and self.scheduler is not None:
            problem = f"does not go with {option('scheduler')}"
            raise InputError(problem, "remove one of them", "workers")
        return self
