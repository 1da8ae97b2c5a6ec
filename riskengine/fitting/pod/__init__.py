"""Probability of detection (POD), fitted to inspection trials as in MIL-HDBK-1823A."""

from riskengine.fitting.pod.fit import PodFit
from riskengine.fitting.pod.hit_miss import fit_pod_hit_miss
from riskengine.fitting.pod.signal import fit_pod_signal

__all__ = ["PodFit", "fit_pod_hit_miss", "fit_pod_signal"]
