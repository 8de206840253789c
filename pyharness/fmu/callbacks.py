"""C functions through which the kernel reaches instances that only Python can call."""

import _thread
import ctypes
from collections.abc import Callable
from ctypes import POINTER, c_double, c_int, c_size_t, c_uint, c_void_p
from typing import Any
from weakref import WeakValueDictionary

from pyharness.fmu import output_capture

_ERROR = 3
"""FMI's status for a call that failed."""
_DOUBLES, _REFERENCES = POINTER(c_double), POINTER(c_uint)
_instances = WeakValueDictionary[int, Any]()
_functions: list[Any] = []
"""The ctypes objects behind `ADDRESSES`, which must stay alive."""


def register(fmu: Any) -> int:
    """Make an instance known to the functions at `ADDRESSES`. Gives the pointer that they take."""
    _instances[id(fmu)] = fmu
    return id(fmu)


def _relay(call: Callable[..., Any], *types: Any) -> int | None:
    """Wrap `call` as an FMI function whose further arguments have `types`. Give its address."""

    def function(component: int, *arguments: Any) -> int:
        try:
            call(_instances[component], *arguments)
        except KeyboardInterrupt:  # it cannot pass through C, so it is raised again later
            _thread.interrupt_main()
            return _ERROR
        except Exception as error:
            if not hasattr(error, "status"):  # for an FMI error, the FMU has logged the reason
                output_capture.note(str(error).encode())
            return _ERROR
        return 0

    _functions.append(ctypes.CFUNCTYPE(c_int, c_void_p, *types)(function))
    return ctypes.cast(_functions[-1], c_void_p).value


def _set_real(fmu: Any, references: Any, count: int, values: Any) -> None:
    fmu.setReal(references[:count], values[:count])


def _get_real(fmu: Any, references: Any, count: int, values: Any) -> None:
    for k, value in enumerate(fmu.getReal(references[:count])):
        values[k] = value


def _array(method: str) -> int | None:
    """Wrap a method that takes an array of doubles and its length."""
    return _relay(lambda fmu, *arguments: getattr(fmu, method)(*arguments), _DOUBLES, c_size_t)


ADDRESSES = [
    _relay(lambda fmu, time: fmu.setTime(time), c_double),
    _array("setContinuousStates"),
    _relay(_set_real, _REFERENCES, c_size_t, _DOUBLES),
    _relay(_get_real, _REFERENCES, c_size_t, _DOUBLES),
    _array("getDerivatives"),
    0,  # no directional derivatives
    _array("getEventIndicators"),
]
"""The functions' addresses, in the order of `shared_library.HOT_FUNCTIONS`."""
