"""Lists of parts that have or have not cracked, for the life fit and the fleet chart.

Start at `reader.read_lives`, which tells the layouts apart, or at `fleet_list.read_fleet`.
"""
