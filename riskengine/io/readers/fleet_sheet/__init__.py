"""The one reader of fleet sheets and inspection logs, for batches and studies.

Start at `sheet.FleetSheet`. It finds the columns (`columns`), reads each aircraft's status
(`flying`) and its past inspections (`findings`, `outcomes`, `times`), puts those in order
(`merging`), and checks what is left (`unused`).
"""
