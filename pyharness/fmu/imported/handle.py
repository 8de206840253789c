"""The life of an instance of another tool's FMU, within FMI's state machine."""

from contextlib import suppress
from typing import Any

from pyharness.compiler.imported.description import ForeignModel
from pyharness.fmu import output_capture
from pyharness.fmu.imported import loader
from pyharness.fmu.imported.fmi3 import Fmi3

DISCARD, ERROR, FATAL = 2, 3, 4
"""FMI's statuses for a call that had no effect, an instance that failed, and an FMU that did."""


class Handle:
    """Offers FMPy's calls of FMI 2 on an instance of either version, until it is closed.

    After an error it lets no call through but a reset, and after a fatal status none at all. The
    shield does the same for the calls that do not pass through Python.
    """

    def __init__(self, model: ForeignModel) -> None:
        self.library, self._model = loader.load(model.archive, model.interface), model
        shield = self.library.current()[2]
        self._place = shield.new_place() if shield else None
        """With it, the pointer that the kernel holds stays valid when the instance is replaced."""
        self._open()

    def _open(self) -> None:
        self._image, _, self._shield = self.library.current()
        self._plain = plain = self.library.instantiate(self._place)
        plain._call = self._call
        self._fmu = plain if self.library.fmi2 else Fmi3(plain, self._model.elements)
        self._status, self._running, self._closed = 0, False, False

    def __getattr__(self, name: str) -> Any:
        return getattr(self._fmu, name)

    def _call(self, function: str, *arguments: Any) -> Any:
        """Stand in for FMPy's own `_call`, through which all its calls pass."""
        from fmpy.fmi1 import FMICallException

        barred = self._status and self.library.strict and not function.endswith("Reset")
        if barred or self._closed or self._image.fatal:
            raise FMICallException(function, ERROR)
        status = self._plain._functions[function](*arguments)
        if status in (ERROR, FATAL):
            self._status = status
            self._image.fatal |= status == FATAL
        if status >= DISCARD:
            raise FMICallException(function, status)
        return status

    @property
    def status(self) -> int:
        """Error or Fatal, if it has returned that since it was last reset, or else 0."""
        if self._closed or self._image.lost:
            return FATAL
        return max(self._status, self._shield.status(self._plain) if self._shield else 0)

    @property
    def last_words(self) -> bytes | None:
        """The message of Modelica's `terminate()`, if OpenModelica's FMU has called that."""
        return self._shield.last_words(self._plain) if self._shield else None

    def exitInitializationMode(self) -> None:
        self._fmu.exitInitializationMode()
        self._running = True

    def reset(self) -> None:
        """Go back to the state of a new instance. Where the FMU cannot, make a new instance."""
        from fmpy.fmi1 import FMICallException

        try:
            self._running = False
            self._fmu.reset()
            self._status = 0
        except FMICallException:
            if self.status == FATAL or self.library.made_by_omc:  # Freeing one of those must wait.
                raise
            output_capture.reason()  # Its complaint is no cause of what may fail later.
            self.close()
            self._open()

    def close(self) -> None:
        """Terminate and free the instance, as far as its state allows."""
        from fmpy.fmi1 import FMICallException

        if self._closed:
            return
        if self._running and not self.status:
            with suppress(FMICallException):
                self._fmu.terminate()
        self._closed = True
        self.library.free(self._image, self._plain, self._place)
