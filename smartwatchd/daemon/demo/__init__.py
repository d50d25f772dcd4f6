"""Simulated drives with a past, one of which degrades while you watch. Never used for real."""
