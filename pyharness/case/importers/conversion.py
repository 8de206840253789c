"""An imported case, with a record of what became of every element."""

import logging
from dataclasses import dataclass

from pyharness.case.case import Case
from pyharness.errors import listing


@dataclass(frozen=True)
class Conversion:
    """An imported case, with what was converted, what was assumed and what was left out."""

    case: Case
    converted: dict[str, dict[str, int]]
    """For each kind of element, how many devices of each model it gave."""
    assumed: dict[str, list[str]]
    """For each assumption, the devices that rest on it."""
    left_out: dict[str, list[str]]
    """For each reason, the elements that gave no device."""
    notes: tuple[str, ...]
    """Warnings of other ways in which the case differs from its source."""
    options: dict[str, bool | float | str]
    """A net's options for `runpp` that the case follows, if they are not the defaults."""

    def made(self) -> list[str]:
        """Describe the devices that were made, in one line for each table, and the options used."""
        used = ", ".join(f"{option} = {value}" for option, value in self.options.items())
        tables = [
            f"{kind}: {', '.join(f'{count} {model}' for model, count in models.items())}"
            for kind, models in self.converted.items()
        ]
        return [*tables, f"with the net's options {used}"] if used else tables

    def assumptions(self, most: int = 8) -> list[str]:
        """Describe what was assumed, in one line for each assumption, with up to `most` names."""
        return [f"{listing(names, most)}: {what}" for what, names in self.assumed.items()]

    def omitted(self, most: int = 8) -> list[str]:
        """Describe what was left out, in one line for each reason, with up to `most` names."""
        return [f"{listing(names, most)}: {why}" for why, names in self.left_out.items()]

    def logged(self) -> Case:
        """Write the record to the logger "pyharness", and give the case."""
        log = logging.getLogger("pyharness")
        log.info("Converted %s.", "; ".join(self.made()))
        for text in (
            *(f"assumed for {line}." for line in self.assumptions()),
            *(f"left out {line}." for line in self.omitted()),
            *self.notes,
        ):
            log.warning("%s: %s", self.case.title, text)
        return self.case
