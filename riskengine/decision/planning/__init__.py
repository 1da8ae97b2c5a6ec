"""When to inspect, and at what cost.

Start at `schedule.find_schedule`. It takes the options in `request`, and runs one of three
searches: `fewest`, `repeating` or `cheapest`. Each search tries plans, and asks the `planner`
whether they are safe. If none is, `no_plan` says why.
"""
