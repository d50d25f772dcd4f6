"""A drive monitor for Linux storage hosts. The public surface is listed in docs/interfaces.md."""

__version__ = "1.0.0"
