"""Fitted statistics on a drive's counters, one file each."""
