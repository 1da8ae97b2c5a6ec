"""Many cases at once: where they run, their dataset and their summary."""
