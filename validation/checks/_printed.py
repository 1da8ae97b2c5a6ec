"""Comparing with a figure to the digits in which it was printed."""

from validation.reference import Comparison


def printed(what: str, source: str, value: float, figure: str) -> Comparison:
    """A comparison that passes if `value` rounds to `figure`."""
    return Comparison(what, source, value, float(figure), 0.5 / 10 ** len(figure.partition(".")[2]))
