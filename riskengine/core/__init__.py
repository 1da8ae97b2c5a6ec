"""What every other package uses: errors, diagnostics, limits, and helpers for text and kernels."""
