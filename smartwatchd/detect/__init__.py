"""Pure NumPy: features, detectors, the level policy and the model file."""
