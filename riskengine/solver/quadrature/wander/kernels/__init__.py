"""The compiled loops of the passes for a wandering crack."""
