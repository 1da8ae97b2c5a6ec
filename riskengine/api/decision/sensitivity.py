"""Which inputs and which crack sizes a risk depends on."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Annotated, Any

import xarray as xr
from pydantic import PlainValidator

from riskengine.api.arguments import Number, Progress, Text, Whole, mapping_of, public
from riskengine.api.cases import CaseOrFile
from riskengine.decision.sensitivity import bands, drivers, sweep, tornado
from riskengine.decision.sensitivity.request import (
    BandsRequest,
    DriversRequest,
    SweepRequest,
    TornadoRequest,
)

__all__ = ["confidence_bands", "rank_inputs", "risk_drivers", "sweep_inputs"]

_Ranges = Annotated[Mapping[str, tuple[float, float] | None], PlainValidator(mapping_of())]
_Grid = Annotated[Mapping[str, Iterable[Any]], PlainValidator(mapping_of())]


@public
def confidence_bands(
    case: CaseOrFile,
    *,
    confidence: Number = 0.9,
    draws: Whole = 500,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Find how far the findings behind a TTCS fit let the risk curve move.

    Parameters
    ----------
    case : Case or path
        The location. Its `[eifs]` must be a time to crack size, with its findings or an anchor.
    confidence : float
        The chance that the band holds the true value at any one flight, from 0.5 to 0.99. The
        band is two-sided: at 0.9, its upper bound alone is a 95% one.
    draws : int
        The number of plausible life distributions to solve, from 100 to 10,000.
    progress : callable, optional
        Called as `progress(done, total)` after each draw.

    Returns
    -------
    xarray.Dataset
        The result of `sfpof` for the best fit, with `sfpof_band` (per flight), `sfhpof_band` (per
        flight hour) and `cumulative_pof_band`. These have a leading `bound` dimension ("lower",
        "upper").

    Notes
    -----
    The location and scale of ln TTCS are drawn from their posterior given the findings. With an
    anchor, its cracked share is drawn by Clopper and Pearson's bounds. The band is the quantiles
    (1 ± confidence) / 2 of the draws' risks. Every other input is taken as exact. See
    docs/how-to/bands.md.

    Examples
    --------
    >>> result = riskengine.decision.confidence_bands("few-findings.toml", draws=100)
    >>> lower, upper = result["sfpof_band"].isel(sfpof_method=0, flight=-1).values
    >>> bool(lower < upper)
    True
    """
    request = BandsRequest(confidence=confidence, draws=draws)
    return bands.confidence_bands(case, request, progress)


@public
def risk_drivers(
    case: CaseOrFile,
    *,
    method: Text | None = None,
    flight: Whole | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Split the SFPOF of one flight by the original part's initial size and toughness.

    Parameters
    ----------
    case : Case or path
        The location.
    method : str, optional
        The SFPOF method. By default, the case's first.
    flight : int, optional
        The flight, counted from new. By default, the one of highest risk after today.
    progress : callable, optional
        Called as `progress(done, total)` while it works.

    Returns
    -------
    xarray.Dataset
        `sfpof` on that flight, and the `repaired_share` of it that repaired parts carry. The rest,
        taken as 1, is split into:

        - `risk_by_size`, in bands from `size_low` to `size_high` in the case's length;
        - `risk_by_toughness`, in the case's unit of toughness, if the toughness is random;
        - `risk_map`, by both. It is NaN where it is negligible.

        `fleet_by_size` and `fleet_by_toughness` are the same shares of all parts. `size_quantile`
        and `toughness_quantile` have 5%, 50% and 95% of the risk below them.

    Notes
    -----
    The risk is a mean over the initial size a₀, so a band B of sizes carries

        P(a₀ in B) × the risk given that a₀ is in B.

    The case is solved again for each band, and likewise for each value of toughness.

    Examples
    --------
    >>> result = riskengine.decision.risk_drivers("wing-hole.toml", flight=6000)
    >>> round(float(result["risk_by_size"].sum()), 6)
    1.0
    """
    request = DriversRequest.from_dict({"method": method, "flight": flight})
    return drivers.risk_drivers(case, request, progress)


@public
def rank_inputs(
    case: CaseOrFile,
    *,
    method: Text | None = None,
    limit: Number | None = None,
    flight: Whole | None = None,
    change: Number = 0.1,
    inputs: _Ranges | None = None,
    measure: Text = "flight",
    progress: Progress | None = None,
) -> xr.Dataset:
    """Rank the inputs by the effect of each, varied alone, on SFPOF and on the time to a limit.

    Parameters
    ----------
    case : Case or path
        The location.
    method : str, optional
        The SFPOF method. By default, the case's first.
    limit : float, optional
        The SFPOF whose first crossing is compared, per flight. By default, the case's lowest limit.
    flight : int, optional
        The flight whose SFPOF is compared, counted from new. By default, the one of highest risk
        after today.
    change : float
        The share by which each input is lowered and raised, from 0.001 to 0.9.
    inputs : dict, optional
        The keys to vary, such as "eifs.median". Each maps to its own (low, high) in the case's
        units, or to None to use `change`. By default, every physical input that is not 0.
    measure : str
        What to rank by. "flight" is the SFPOF of one flight. "life" is the chance of failure from
        today to the horizon, which every inspection affects; the result then has it as `pof`.
    progress : callable, optional
        Called as `progress(done, total)` after each input.

    Returns
    -------
    xarray.Dataset
        `value`, `sfpof`, `log10_change` and `flights_to_limit`, by `input` (largest effect first)
        and `side` ("low", "high"), and each input's `elasticity`. A time is infinite if the limit
        is not reached by four times the horizon. A side that is not a valid case is NaN.

    Notes
    -----
    `log10_change` is log₁₀ of SFPOF with the input changed, over SFPOF as given. The elasticity is

        ln(SFPOF_high / SFPOF_low) / ln(value_high / value_low).

    Moving every input by the same share shows its leverage, and not how uncertain it is.

    Examples
    --------
    >>> result = riskengine.decision.rank_inputs("wing-hole.toml", inputs={"eifs.median": None})
    >>> bool(result["elasticity"].sel(input="eifs.median") > 0)
    True
    """
    compared = {"method": method, "limit": limit, "flight": flight, "measure": measure}
    request = TornadoRequest.from_dict({**compared, "change": change, "inputs": inputs})
    return tornado.rank_inputs(case, request, progress)


@public
def sweep_inputs(
    case: CaseOrFile, values: _Grid, *, progress: Progress | None = None
) -> xr.Dataset:
    """Solve a case for every combination of some inputs' values.

    Parameters
    ----------
    case : Case or path
        The location.
    values : dict
        For each of up to four keys, its values: numbers in the case's units, or words. Keys are
        written as "eifs.scale", "inspection[1].flights[2]" or "growth.table.time_factor".
    progress : callable, optional
        Called as `progress(done, total)` after each case.

    Returns
    -------
    xarray.Dataset
        The result of `sfpof`, with a leading dimension named after each key. Every case is
        reported at the flights that any of them reports, and is NaN beyond its own horizon.

    Notes
    -----
    Each combination is a whole run of `sfpof`, so nothing is interpolated between values. The keys
    are described in docs/how-to/sensitivity.md.

    Examples
    --------
    >>> result = riskengine.decision.sweep_inputs("wing-hole.toml", {"eifs.median": [4e-4, 8e-4]})
    >>> result["sfpof"].dims
    ('eifs.median', 'sfpof_method', 'flight')
    """
    return sweep.sweep_inputs(case, SweepRequest.from_dict({"values": values}), progress)
