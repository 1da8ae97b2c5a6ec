"""From results to answers: risk levels, schedules, sensitivity and batches."""
