"""Keeps a failure in the diagnosis or the report from costing the user the estimates."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from srwo_ros.config.packages import install_advice


class Omissions:
    """`texts` says, by subject, what had to be left out and why. Each is warned of once."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self.texts: dict[str, str] = {}

    @contextmanager
    def surviving(self, subject: str, passing: tuple[type[Exception], ...] = ()) -> Iterator[None]:
        """Go on after any error inside but those that are `passing`. `subject` follows "could not"."""
        try:
            yield
        except passing:
            raise
        except Exception as error:
            if subject not in self.texts:
                self.texts[subject] = f"could not {subject} ({type(error).__name__}: {error!s:.200})"
                advice = install_advice(error) if isinstance(error, ModuleNotFoundError) else ""
                remedy = advice or "please report this as a bug"
                self._warn(f"{self.texts[subject]}. The estimates are not affected; {remedy}")
