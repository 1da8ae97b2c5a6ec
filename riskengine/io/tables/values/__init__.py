"""From a column's cells to numbers and dates, in the unit that is wanted."""
