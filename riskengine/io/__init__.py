"""Reading and writing tables, case files and result files."""
