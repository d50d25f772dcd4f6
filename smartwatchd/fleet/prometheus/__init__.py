"""Many hosts' smartwatch metrics, read back from Prometheus."""
