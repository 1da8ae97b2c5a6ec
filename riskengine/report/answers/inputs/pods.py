"""What an inspection must find, and the trial that shows that it can."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from riskengine.core.text import counted, listed, plural
from riskengine.model.case import Case
from riskengine.model.service.pod import Pod, PodTrial
from riskengine.report.answer import Block, Heading, TextTable
from riskengine.report.words import number, whole

if TYPE_CHECKING:
    from riskengine.report.plots.panels import Panel

# A curve whose a90 is further than this share from the trial's has been changed since its fit.
_SAME_A90 = 0.005


def size_to_find(pod: Pod, length: str) -> str:
    """Such as "a90 = 1.5 mm". A POD that never reaches 90% is given by its a50."""
    for name, share in (("a90", 0.9), ("a50", 0.5)):
        if math.isfinite(size := pod.size_found(share)):
            return f"{name} = {number(size, 3)} {length}"
    return "a POD of under 50% at every size"


def trial_of(pod: Pod) -> PodTrial | None:
    """The trial that a POD was fitted to, if it records one."""
    trial: PodTrial | None = getattr(pod, "trial", None)
    return trial


def is_as_fitted(pod: Pod) -> bool:
    """Whether a POD has a trial, and is still the curve that was fitted to it."""
    trial = trial_of(pod)
    if trial is None:
        return False
    fitted = trial.a90_bound or trial.a90 or math.inf
    return math.isclose(pod.size_found(0.9), fitted, rel_tol=_SAME_A90)


def evidence_for(pod: Pod) -> str:
    """What a POD rests on, in a few words."""
    trial = trial_of(pod)
    if trial is None:
        return "no POD trial is recorded"
    source = f"a trial of {counted(trial.cracks, 'crack')}"
    if trial.file:
        source += f", in {trial.file}"
    if trial.confidence:
        source = f"the {100 * trial.confidence:g}% confidence bound of {source}"
    return f"from {source}" if is_as_fitted(pod) else f"changed since its fit to {source}"


def _trial_row(name: str, pod: Pod, trial: PodTrial) -> tuple[str, ...]:
    false_calls = f"{trial.false_calls:,} of {trial.sound_trials:,}" if trial.sound_trials else "-"
    a90 = pod.size_found(0.9)
    return (
        name,
        f"{trial.file} ({trial.kind})" if trial.file else trial.kind,
        whole(trial.cracks),
        f"{trial.found:,} of {trial.trials:,}",
        false_calls,
        f"{number(trial.smallest, 3)} to {number(trial.largest, 3)}",
        number(trial.a90, 3),
        number(trial.a90_bound if trial.confidence == 0.95 else getattr(pod, "a90_95", None), 3),
        number(a90, 3) if math.isfinite(a90) else "-",
    )


def _trial_panel(case: Case, name: str, pod: Pod, trial: PodTrial) -> Panel:
    from riskengine.report.plots.inputs.service import detection_panel
    from riskengine.report.plots.panels import Line, label

    panel = detection_panel(case, [("curve used", (pod, 0.0))])
    found = Line("share found in the trial", trial.sizes, trial.shares, is_points=True)
    return replace(
        panel,
        title=f"POD trial, {label(name, 30)}",
        caption="the curve that is used, and the share found among cracks of about one size.",
        lines=[*panel.lines, found],
        ylim=(-0.03, 1.03),
    )


def _trials_table(tried: Sequence[tuple[str, Pod, PodTrial]], length: str) -> TextTable:
    sizes = ("Their sizes", "a90 fitted", "a90/95", "a90 used")
    headers = ["Inspection", "Trial", "Cracks", "Found", "False calls"]
    headers += [f"{name} ({length})" for name in sizes]
    note = "An a90 is the size that is found 9 times in 10. Its 95% confidence bound is a90/95."
    changed = [index for index, (_, pod, _) in enumerate(tried) if not is_as_fitted(pod)]
    if changed:
        note += " A marked curve has been changed since it was fitted to its trial."
    rows = [_trial_row(*each) for each in tried]
    return TextTable("", headers, rows, left=2, note=note, marked=changed)


def trial_blocks(case: Case, pods: Mapping[str, Pod]) -> Iterator[Block]:
    """The trial behind each of some PODs, by its name. They are in the units of `case`."""
    from riskengine.report.plots.panels import pictures

    if not pods:
        return
    yield Heading("The trials behind the probability of detection (POD)")
    tried = [(name, pod, trial) for name, pod in pods.items() if (trial := trial_of(pod))]
    if tried:
        yield _trials_table(tried, case.units.length)
        yield from pictures(_trial_panel(case, *each) for each in tried)
    assumed = [f"“{name}”" for name, pod in pods.items() if trial_of(pod) is None]
    if assumed:
        whose = plural(len(assumed), "Its POD is", "Their PODs are")
        yield f"No trial is recorded for {listed(assumed)}. {whose} taken as given."
