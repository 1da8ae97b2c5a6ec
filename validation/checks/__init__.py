"""One module per subject. Each has `comparisons(shared, figures)`, yielding `Comparison`s."""
