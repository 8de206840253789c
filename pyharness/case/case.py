"""The case that users hold: loading it, editing it as its file would be edited, and saving it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pyharness.arguments import checked
from pyharness.case.description import Description
from pyharness.case.file import reader, writer
from pyharness.case.schedule import Schedule
from pyharness.frozen import Frozen


@dataclass(frozen=True, repr=False)
class Case(Description):
    """Made by `load` or `from_dict`. `case["inv1.mp"]` is a parameter's value."""

    @checked
    def with_devices(
        self, devices: Mapping[str, Mapping[str, Any]], buses: Mapping[str, Any] | None = None
    ) -> "Case":
        """A new case with devices added or replaced, each written as in a case file."""
        return self._edited(devices=devices, buses=buses or {})

    @checked
    def with_scenario(self, name: str, **scenario: Any) -> "Case":
        """A new case with a scenario added or replaced, with the keys of a case file."""
        return self._edited(scenarios={name: scenario})

    @checked
    def with_controller(self, name: str, **controller: Any) -> "Case":
        """A new case with a sampled controller added or replaced, with the keys of a case file.

        `python` may also be a class or a function itself.
        """
        if isinstance(controller.get("fmu"), os.PathLike):
            controller["fmu"] = os.fspath(controller["fmu"])
        return self._edited(controllers={name: controller})

    @checked
    def without(self, *names: str) -> "Case":
        """A new case less some controllers, or devices with their signals and their own buses."""
        gone = self.device_names(name for name in names if name not in self.controllers)
        kept = Frozen((name, c) for name, c in self.controllers.items() if name not in names)
        wires = tuple(w for w in self.wires if w.device not in gone and w.source not in gone)
        document = writer.document(replace(self, wires=wires, controllers=kept))
        for name in gone:
            del document["devices"][name]
        used = {bus for name in document["devices"] for bus in self.devices[name].buses}
        document["buses"] = {bus: v for bus, v in document.get("buses", {}).items() if bus in used}
        return replace(from_dict(document), path=self.path)

    @checked
    def after(self, scenario: str) -> "Case":
        """The case as the events of a scenario leave it, and so without scenarios."""
        return replace(Schedule(self, self.scenario(scenario)).final(), scenarios=Frozen())

    @checked
    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a case file that loads as this case. It never replaces one of `files`."""
        writer.save(self, Path(path))

    def _edited(self, **tables: Mapping[str, Any]) -> "Case":
        document = writer.document(self)
        for key, entries in tables.items():
            document[key] = {**document.get(key, {}), **entries}
        return replace(from_dict(document), path=self.path)


def load(name: str | os.PathLike[str]) -> Case:
    """A case from its file, or a bundled one by its name.

    An FMU (`x.fmu`), or a system drawn in Modelica (`X.mo`, or `FILE:CLASS`), is a case too.
    """
    return reader.read_file(Case, name)


def from_dict(document: Mapping[str, Any], folder: str | os.PathLike[str] = ".") -> Case:
    """A case from a dictionary with the tables of a case file. Paths are relative to `folder`."""
    return reader.read_tables(Case, document, folder)
