"""Measure alarms against recorded failures."""
