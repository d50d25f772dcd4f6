"""How long work reports on itself. This base is silent; `smartwatchctl` supplies one that shows."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


class Progress:
    def note(self, message: str) -> None:
        """Something that the user should know about the data or the result."""

    @contextmanager
    def task(self, title: str, steps: int) -> Iterator[Callable[[], None]]:
        """A piece of work. Call what it yields after each step."""
        yield lambda: None
