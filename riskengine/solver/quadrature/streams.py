"""The streams of new parts in one epoch: which sizes grow at which speeds, and on what aircraft."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.quadrature import factors
from riskengine.solver.quadrature.factors import AircraftFactors, Narrowing, Speed
from riskengine.solver.quadrature.findings import Born, pieces
from riskengine.solver.quadrature.kernels.layout import Span
from riskengine.solver.quadrature.kernels.outside import project_mass
from riskengine.solver.quadrature.kernels.smoothing import STENCIL, smoothed
from riskengine.solver.quadrature.nodes import Resolution
from riskengine.solver.quadrature.profiles import Profile, point
from riskengine.solver.quadrature.setting import Setting
from riskengine.solver.quadrature.track import Track

# The speed of a fixed size that does not grow.
_STILL = 1e-30
# The jumps in a broad density are smoothed once the lattice is this fine, in standard deviations.
_SMOOTHING_STEP = 0.21
_FIRST = np.zeros(1, np.int64)


@dataclass(frozen=True, eq=False)
class Stream:
    """See `kernels.streams`. Its `birth` and its `lowest` age are in ages on the master curve.

    A stream that `is_point` has one size at birth, and a table of its own from there. With a
    `pivot` (an age and the parts' spread about it), its table is smoothed from there on.
    """

    part: int
    track: Track
    speed: Speed
    hidden: Integers
    boost: float  # The weight of the whole stream for each unit of mass in its birth.
    lowest: float
    is_point: bool
    birth: Profile | None
    pivot: tuple[float, float] | None = None

    @property
    def is_spent(self) -> bool:
        """Whether its parts are born at or past the critical size."""
        return self.is_point and self.lowest >= 0

    @property
    def grows(self) -> bool:
        """Whether its parts move along their table, as those of one size always do."""
        return self.is_point or self.track.curve.grows

    def span(self, flights: int) -> Span:
        """Its table's flights, for a part that flies no more than `flights`."""
        speed, age = self.speed.speed, self.lowest
        if not self.is_point:
            scale = 1 / speed if self.grows else 1.0
            return Span(0.0, scale, float(math.floor(age * scale)) - 1, 0.0, False, False)
        if self.pivot is not None:
            farthest = age / speed + (flights + 2) * math.exp((STENCIL + 2) * self.speed.spacing)
            return Span(
                0.0,
                1 / speed,
                min(age / speed + 0.5, 0.0),
                min(math.ceil(farthest), 0.0),
                True,
                False,
            )
        # A size within rounding of the critical size has reached it.
        arrival = max(math.ceil(-age / speed * (1 - 1e-12) - 1e-9), 1)
        count = min(arrival, flights + 3)
        stop = 0.0 if count == arrival else -1.0
        return Span(age + speed * (count - 0.5), 1 / speed, 1.0 - count, stop, True, True)


def spent(part: int, track: Track, speed: Speed, hidden: Integers, birth: Profile | None) -> Stream:
    """Parts at or past the critical size, whose speed no longer matters."""
    return Stream(
        part,
        track,
        Speed(1.0, 1.0, 0.0, speed.aircraft, speed.shares),
        hidden,
        1.0,
        0.0,
        True,
        birth,
    )


def _pivot(birth: Profile) -> tuple[float, float]:
    """The middle of a spread of ages, and about its standard deviation."""
    running = np.abs(birth.values[:, :, 0]).sum(axis=1).cumsum()
    low, high = np.interp([0.001, 0.999], np.append(0.0, running) / running[-1], birth.edges)
    return (low + high) / 2, (high - low) / 6


def _measured(setting: Setting, epoch: int) -> tuple[float, float] | None:
    """The age of the last crack measured, and its error."""
    evidence, track = setting.plan.epochs[epoch].evidence, setting.tracks[epoch][0]
    measured = (
        [seen.finding for seen in evidence.observations if seen.finding.size] if evidence else []
    )
    if not measured:
        return None
    low, middle, high = track.ages(measured[-1].true_sizes(np.array([-1.0, 0.0, 1.0])))
    return middle, (high - low) / 2 / math.sqrt(len(measured))


def _under_scatter(
    stream: Stream, pivot: tuple[float, float], is_measured: bool, setting: Setting
) -> Stream:
    """A stream with a spread of sizes, made smooth enough for the lattice of speeds."""
    birth, spacing, track = stream.birth, stream.speed.spacing, stream.track
    assert birth is not None
    if is_measured or pivot[1] < 0.04 * abs(pivot[0]):
        is_resolved = pivot[1] > spacing * abs(pivot[0])
        return stream if is_resolved else replace(stream, pivot=pivot)
    if spacing > _SMOOTHING_STEP * max(setting.widths().values()):
        return stream
    key = "smoothed", id(birth), spacing
    smooth = (
        setting.once(key, lambda: (birth, _smoothed(birth, track, spacing)))[1]
        if birth.widths is not birth.edges
        else _smoothed(birth, track, spacing)
    )
    return replace(stream, birth=smooth, lowest=min(stream.lowest, smooth.edges[0]))


def _smoothed(birth: Profile, track: Track, spacing: float) -> Profile:
    """A density, smoothed where it jumps: at the curve's knots, and at a table's corners."""
    above = np.abs(birth.values[::-1, :, 0]).sum(axis=1).cumsum()[::-1]
    top = birth.edges[np.count_nonzero(above > 1e-20 * above[0])]
    knots = track.knots if track.curve.corners is None else track.jumps
    corners = np.append(
        knots, birth.edges[birth.widths <= 0] if birth.widths is not birth.edges else []
    )
    corners = corners[(corners <= top) & (corners < 0) & (corners >= birth.edges[0])]
    if not corners.size:
        return birth
    margin = math.exp(STENCIL * spacing)
    nearest, farthest = min(corners.max() / margin, -1e-3), corners.min() * margin
    edges, mass = smoothed(birth.edges, birth.values, True, 0.0, spacing, nearest, farthest)
    # The table is not as sharp at most ages as at the critical size, so fewer cells serve.
    fewer = np.union1d(
        edges[(edges > nearest) | (edges < farthest)], np.append(edges[::2], edges[-1])
    )
    return Profile(
        fewer, project_mass(edges, mass, fewer), np.append(np.diff(fewer), fewer[-1] - fewer[-2])
    )


def new_streams(
    setting: Setting,
    resolution: Resolution,
    epoch: int,
    fleet: AircraftFactors,
    weighed: list[Born] | None,
) -> tuple[list[Stream], float]:
    """The streams that parts may be born into, and the weight of those too rare to follow."""
    own, hidden = setting.plan.epochs[epoch], setting.hidden(resolution.hidden)
    parts = range(0 if own.is_renewed else 1, len(own.parts) if setting.has_repairs else 1)
    streams: list[Stream] = []
    dropped = 0.0
    known: dict[float, list[Speed]] = {}
    for part in parts:
        track = setting.tracks[epoch][part]
        prior = pieces(setting.sizes(epoch, part, resolution.age), track.age(0.0))
        born, pivot = (weighed, _measured(setting, epoch)) if part == 0 else (None, None)
        if born is None:
            exponent, pivot = own.parts[part].stress_exponent, None
            if exponent not in known:
                known[exponent] = factors.speeds(
                    setting, fleet, exponent, resolution, Narrowing(), setting.reach
                )
            speeds = known[exponent]
            born = [Born(speed, prior) for speed in speeds]
        least = setting.reach.tail / math.sqrt(
            hidden.values.size * sum(each.speed.shares.size for each in born) + 1
        )
        for index, piece in enumerate(prior):
            made, lost = _piece_streams(
                part, track, [(s, b[index]) for s, b in born], fleet, hidden.weights, least
            )
            dropped += lost
            is_point = piece.edges[0] == piece.edges[-1]
            streams += _fitted(made, is_point, pivot, piece, setting)
    return streams, dropped


def _piece_streams(
    part: int,
    track: Track,
    born: list[tuple[Speed, Profile]],
    fleet: AircraftFactors,
    hidden: Array,
    least: float,
) -> tuple[list[Stream], float]:
    """One piece of a part's sizes at each speed, with the copies that have any weight."""
    streams, dropped, last, masses = [], 0.0, None, hidden
    for speed, birth in born:
        if not birth.values.size:
            continue
        if birth is not last:
            last, masses = birth, hidden * birth.values[:, :, 0].sum(axis=0)
        if speed.shares.size == hidden.size == 1:
            # The usual case, without arrays.
            boost = abs(float(speed.shares[0] * fleet.weights[speed.aircraft[0]]))
            if (weight := boost * abs(masses[0])) > least:
                streams.append(
                    Stream(part, track, speed, _FIRST, boost, float(birth.edges[0]), False, birth)
                )
            dropped += weight * (weight <= least)
            continue
        shares = np.abs(speed.shares * fleet.weights[speed.aircraft])
        weights, boost = shares[:, None] * np.abs(masses), float(shares.sum())
        rows, scores = (weights > least).nonzero()
        if rows.size < weights.size:
            dropped += float(weights[weights <= least].sum())
        if rows.size:
            copies = speed._replace(
                aircraft=speed.aircraft[rows], shares=speed.shares[rows] * hidden[scores]
            )
            lowest = float(birth.edges[0])
            streams.append(Stream(part, track, copies, scores, boost, lowest, False, birth))
    return streams, dropped


def _fitted(
    streams: list[Stream],
    is_point: bool,
    pivot: tuple[float, float] | None,
    prior: Profile,
    setting: Setting,
) -> Iterator[Stream]:
    """The streams of one piece, each in the form that suits its sizes and its speed."""
    if not streams:
        return
    track, age = streams[0].track, float(prior.edges[0])
    is_flawless = is_point and track.curve.sizes[0] > 0 and age <= track.age(1e-250)
    if is_point and (age >= 0 or is_flawless or not track.curve.grows):
        yield from _merged(streams, age)
        return
    own = pivot
    for stream in streams:
        is_scattered = stream.speed.spacing > 0 and track.curve.grows
        if is_point:
            yield replace(stream, is_point=True, pivot=(age, 0.0) if is_scattered else None)
        elif is_scattered:
            own = own or _pivot(prior)
            yield _under_scatter(stream, own, pivot is not None, setting)
        else:
            yield stream


def _merged(streams: list[Stream], age: float) -> Iterator[Stream]:
    """Streams of one size whose speed does not matter, as one for each stress."""
    by_stress: dict[float, list[Stream]] = {}
    for stream in streams:
        by_stress.setdefault(stream.speed.stress if age < 0 else 1.0, []).append(stream)
    for stress, own in by_stress.items():
        shares: dict[tuple[int, int], float] = {}
        for stream in own:
            assert stream.birth is not None
            masses = stream.birth.values[0, :, 0]
            amounts = stream.speed.shares * masses[stream.hidden % masses.size]
            pairs = zip(stream.speed.aircraft.tolist(), stream.hidden.tolist(), strict=True)
            for pair, amount in zip(pairs, amounts.tolist(), strict=True):
                shares[pair] = shares.get(pair, 0.0) + amount
        aircraft, hidden = np.array(list(shares), dtype=np.int64).T
        speed = Speed(
            _STILL if age < 0 else 1.0, stress, 0.0, aircraft, np.array(list(shares.values()))
        )
        yield Stream(own[0].part, own[0].track, speed, hidden, 1.0, age, True, point(age, 1.0))
