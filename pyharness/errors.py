"""The errors that a user can cause, and the wording that they share."""

import difflib
from collections.abc import Iterable
from typing import Any


class Error(Exception):
    """Base of every error that input, a model or the machine can cause."""


class CaseError(Error):
    """A case, a name, a value or a file is not valid."""


class SolveError(Error):
    """The case is valid, but no steady state was found or an integration failed."""

    run: Any = None
    """What a failed run had computed."""


class ToolchainError(Error):
    """OpenModelica is missing, or failed."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence, with a leading space, that offers the nearest known name; or nothing."""
    names = list(known)
    near = [other for other in names if other.casefold() == name.casefold()]
    near = near or difflib.get_close_matches(name[:200], names, n=1, cutoff=0.5)
    return f' Did you mean "{near[0]}"?' if near else ""


def listing(names: Iterable[str], most: int = 8) -> str:
    """Names joined by commas, cut short when there are many."""
    every = list(names)
    more = f" and {len(every) - most} more" if len(every) > most else ""
    return ", ".join(every[:most]) + more


def also(others: Iterable[str]) -> str:
    """As in ` (also b, c)`, after a sentence about the worst of several. Empty for none."""
    return f" (also {names})" if (names := listing(others, 5)) else ""


def either(choices: Iterable[str]) -> str:
    """As in `a, b or c`."""
    *first, last = choices
    return f"{', '.join(first)} or {last}" if first else last


class entry:
    """Put the name of a file or an entry in front of any `CaseError` raised inside."""

    def __init__(self, where: str) -> None:
        self._where = where

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, CaseError):
            nested = getattr(error, "located", False)
            located = CaseError(f"{self._where}{', ' if nested else ': '}{error}")
            located.located = True  # type: ignore[attr-defined]
            raise located from None


def shown(value: object) -> str:
    """A user's value as it would be typed, cut short when it is long."""
    text = f'"{value}"' if isinstance(value, str) else repr(value)
    return text if len(text) <= 80 else text[:77] + "..."
