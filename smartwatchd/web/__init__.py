"""The listener, and the metrics that it serves."""
