"""From text, a workbook or a DataFrame to rows of cells."""
