"""Fit a model file from recorded drives."""
