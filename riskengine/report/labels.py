"""The former place of `io/labels.py`."""

from riskengine.io.labels import columns_of, field_wording, record_wording

__all__ = ["columns_of", "field_wording", "record_wording"]
