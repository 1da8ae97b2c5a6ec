"""The ways to give a crack's initial size."""
