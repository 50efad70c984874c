"""Where a deck came from, so that a message can point at the line of a key."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from soici_cli.deck.values import plain_key
from soici_cli.runtime.errors import InputError

_MOST_FAULTS_SHOWN = 25


@dataclass(frozen=True)
class Fault:
    """One thing wrong with a key (dotted, as `states.0.roots`), `offset` lines below it."""

    key: str
    message: str
    offset: int = 0


class DeckFaults(InputError):
    """Bad input whose faults can still be joined with others."""

    def __init__(self, message: str, faults: Iterable[Fault] = ()) -> None:
        super().__init__(message)
        self.faults = list(faults)


class LineError(ValueError):
    """A fault in a line (counted from 1; 0 for none) of a geometry or of a data file."""

    def __init__(self, message: str, line: int = 0) -> None:
        super().__init__(message)
        self.line = line

    def in_file(self, path: Path) -> str:
        """The message, after the file's name and the line."""
        return f"{path.name}{f', line {self.line}' if self.line else ''}: {self}"


@dataclass(frozen=True)
class Source:
    """The text of a deck, its file (None for a dict), its folder, and the line of each key."""

    text: str = ""
    path: Path | None = None
    base_dir: Path = Path()
    lines: Mapping[str, int] = field(default_factory=dict)

    def resolve(self, name: str) -> Path:
        """A path that the deck gives, relative to the deck; `\\` separates folders too."""
        return self.base_dir / os.path.expanduser(name.replace("\\", "/").replace("\0", ""))

    def line(self, fault: Fault) -> int:
        """The line of the key or of the nearest key above it; 0 if there is none."""
        key = plain_key(self._as_written(fault.key))
        while key and key not in self.lines:
            key = key.rpartition(".")[0]
        return self.lines[key] + fault.offset if key else 0

    def _as_written(self, key: str) -> str:
        """The key without the index of a list that the deck wrote as one value."""
        head, index, tail = key.partition(".0")
        alone = index and tail[:1] in ("", ".") and head in self.lines
        return head + tail if alone and head + index not in self.lines else key

    def error(self, faults: Iterable[Fault]) -> DeckFaults:
        """One error that lists all the faults in the order of the file."""
        faults = sorted(dict.fromkeys(faults), key=self.line)
        rows = []
        for fault in faults:
            place = [self.path.name] if self.path else []
            if line := self.line(fault):
                place.append(f"line {line}")
            key = "".join(
                f"[{int(part) + 1}]" if part.isascii() and part.isdigit() else f".{part}"
                for part in self._as_written(fault.key)[:200].split(".")
            ).lstrip(".")
            rows.append(": ".join(filter(None, (", ".join(place), key, fault.message))))
        if len(rows) > _MOST_FAULTS_SHOWN:
            rows[_MOST_FAULTS_SHOWN:] = [f"and {len(rows) - _MOST_FAULTS_SHOWN} more"]
        return DeckFaults("\n".join(rows), faults)
