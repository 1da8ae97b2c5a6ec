"""When to inspect, and at what cost."""
