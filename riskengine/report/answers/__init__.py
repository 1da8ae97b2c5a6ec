"""Each answer's content, once. A module is named for its kind, and has a `describe` function."""
