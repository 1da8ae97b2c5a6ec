"""A batch's cases: found in files and folders, or made from the rows of a fleet sheet."""
