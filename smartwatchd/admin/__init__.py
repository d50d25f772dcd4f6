"""The logic behind the host commands."""
