"""The contest of Liu 2019: many models and our own detectors, on equal terms."""
