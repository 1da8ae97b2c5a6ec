"""Finding a fit's diagnostics by their codes."""


def codes(fit):
    return [each.code for each in fit.warnings]


def with_code(fit, code):
    return [each for each in fit.warnings if each.code == code]


def only(fit, code):
    """The one diagnostic that has this code."""
    (found,) = with_code(fit, code)
    return found
