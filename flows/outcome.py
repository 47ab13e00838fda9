"""What a command did."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path


@dataclass
class Outcome:
    """`problems` lists what was refused or failed; everything else was still done."""

    messages: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    report: Path | None = None
    brief: Path | None = None

    @property
    def ok(self) -> bool:
        return not self.problems

    def include(self, other: "Outcome") -> None:
        self.messages += other.messages
        self.problems += other.problems

    @contextmanager
    def noting(self, *errors: type[Exception]) -> Iterator[None]:
        """End the block on one of these errors, and list it among the problems."""
        try:
            yield
        except errors as error:
            self.problems.append(str(error))
