"""Fit the parts of the shipped model that come from current drives and from a survey."""
