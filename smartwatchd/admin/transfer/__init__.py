"""Bring history and settings in from other tools, and write history out."""
