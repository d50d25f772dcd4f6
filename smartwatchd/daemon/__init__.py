"""Config, scheduling and life cycle: the only place that wires the other parts together."""
