"""The command line: its `commands`, and the options and outputs that they share."""
