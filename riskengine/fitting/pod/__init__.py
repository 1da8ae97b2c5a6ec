"""Probability of detection (POD), fitted to inspection trials as in MIL-HDBK-1823A."""
