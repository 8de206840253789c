"""Loading the shared library of another tool's FMU, and making and freeing its instances."""

import contextlib
import copy
import re
from collections import Counter
from functools import cache
from pathlib import Path
from typing import Any

from pyharness.compiler.imported.archive import INTERFACES, Archive
from pyharness.errors import CaseError, SolveError
from pyharness.fmu import crash_guard, fmpy_binding, output_capture
from pyharness.fmu.thread_keys import KeyRecycler

_REFERENCE = re.compile(r"##|#([ribs])(\d+)#")
"""How a message of FMI 2 names a variable: by a letter for its type, and its value reference."""
_LETTERS = {"Real": "r", "Integer": "i", "Enumeration": "i", "Boolean": "b", "String": "s"}
_live = Counter[str]()
"""How many instances each FMU has, of either interface, by its checksum."""


class Image:
    """One loaded copy of a shared library. Its instances share its global variables."""

    def __init__(self, dll: Any) -> None:
        self.dll = dll
        self.bound: dict[tuple[str, str], tuple[Any, crash_guard.Shield | None]] = {}
        """FMPy's object and its shield, for each interface and name under which it is used."""
        self.keys = KeyRecycler()
        self.live = 0
        self.ended: list[tuple[Any, int, Any]] = []
        """For each instance that waits to be freed: the function, its pointer, and its place."""
        self.fatal = False

    @property
    def lost(self) -> bool:
        """Whether a fatal status or a crash forbids any more calls, to any of its instances."""
        return self.fatal or any(shield and shield.lost for _, shield in self.bound.values())


_images: dict[Path, Image] = {}
"""The image in use for each file. An FMU's two interfaces usually have the same file."""


class Library:
    """The code of one of an FMU's interfaces. Making one runs that code, so use `load`."""

    def __init__(self, archive: Archive, interface: str) -> None:
        self.name, self._archive, self._interface = archive.path.name, archive, interface
        self.description = description = archive.description
        self.abilities = getattr(description, INTERFACES[interface])
        self.fmi2: bool = description.fmiVersion == "2.0"
        self.made_by_omc = "OpenModelica" in (description.generationTool or "")
        self.strict = not self.made_by_omc
        """Whether an instance gets no more calls after an error, as FMI says. OpenModelica's
        return Error where they mean Discard, and stay usable."""
        offered = filter(None, (getattr(description, key) for key in INTERFACES.values()))
        self.single = any(found.canBeInstantiatedOnlyOncePerProcess for found in offered)
        """Whether the FMU can have only one instance at a time."""
        self._file = archive.library(interface)
        self.current()

    def current(self) -> tuple[Image, Any, crash_guard.Shield | None]:
        """Give the image for new instances, FMPy's object for it, and the shield of that object.

        Once an image is lost, a copy of the file is loaded in its place.
        """
        image, key = _images.get(self._file), (self._interface, self.name)
        try:
            if image is None or image.lost:
                copied = fmpy_binding.duplicate(self._file, self._file.parent)
                with copied if image else contextlib.nullcontext(self._file) as file:
                    image = _images[self._file] = Image(fmpy_binding.load(file))
                if self.made_by_omc:
                    output_capture.receive_omc_messages(image.dll)
            if key not in image.bound:
                image.bound[key] = self._bound(image.dll)
        except (OSError, AttributeError) as error:
            cause = str(error).replace(f"{self._archive.folder}/", "")
            raise CaseError(f"{self.name}: its binary cannot be loaded: {cause}") from None
        return image, *image.bound[key]

    def _bound(self, dll: Any) -> tuple[Any, crash_guard.Shield | None]:
        from fmpy import fmi2, fmi3

        kinds = (fmi2.FMU2Model, fmi2.FMU2Slave) if self.fmi2 else (fmi3.FMU3Model, fmi3.FMU3Slave)
        prototype = fmpy_binding.bind(
            kinds[self._interface == "CoSimulation"],
            dll,
            self.description.guid or "",
            self.abilities.modelIdentifier,
            self._archive.folder,
        )
        shield = crash_guard.around(prototype, self.name, self.strict)
        return shield.fmu if shield else prototype, shield

    def instantiate(self, place: Any) -> Any:
        """Make an instance of the `current` image, as FMPy's object. See `Shield.select`."""
        image, prototype, shield = self.current()
        if self.single and _live[self._archive.digest]:
            raise CaseError(f"{self.name} can have only one instance in a process.")
        fmu = copy.copy(prototype)
        if shield:
            shield.select(place)
        try:
            with image.keys.instantiating() if self.made_by_omc else contextlib.nullcontext():
                if self.fmi2:
                    fmu.instantiate(callbacks=fmpy_binding.fmi2_callbacks())
                else:
                    fmu.instantiate(logMessage=output_capture.FMI3_LOGGER)
        except Exception as error:
            raise SolveError(f"{self.name} does not start: {self.reason() or error}") from None
        image.live += 1
        _live[self._archive.digest] += 1
        return fmu

    def free(self, image: Image, fmu: Any, place: Any) -> None:
        """Free an instance, but not the library, which FMPy's `freeInstance` would unload too.

        Freeing one of OpenModelica's frees the strings of all the others, so it waits for the last.
        """
        image.live -= 1
        _live[self._archive.digest] -= 1
        function = fmu._functions["fmi2FreeInstance" if self.fmi2 else "fmi3FreeInstance"]
        image.ended.append((function, fmu.component, place))
        while image.ended and not (self.made_by_omc and image.live):
            function, component, _ = image.ended.pop()
            if not image.lost:
                function(component)

    def reason(self) -> str:
        """Sum up what FMUs have said, with this one's variables by name."""
        said = output_capture.reason()
        if not self.fmi2 or "#" not in said:
            return said
        variables = reversed(self.description.modelVariables)
        names = {(_LETTERS[v.type], str(v.valueReference)): v.name for v in variables}
        return _REFERENCE.sub(lambda m: names.get(m.groups(), m[0]) if m[1] else "#", said)  # type: ignore[arg-type]


load = cache(Library)
