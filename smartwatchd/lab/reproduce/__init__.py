"""The two-step paper's experiments (Wang 2014), on the detectors that the daemon runs."""
