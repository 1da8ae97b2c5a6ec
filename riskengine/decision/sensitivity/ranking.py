"""TRANSITION: ranking -> tornado, sweep."""

from riskengine.decision.sensitivity.tornado import rank_inputs as rank_inputs
