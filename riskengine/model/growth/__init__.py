"""The ways to give a master curve."""
