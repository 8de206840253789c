"""C functions through which the kernel reaches instances that only Python can call."""

import _thread
import ctypes
from collections.abc import Callable
from ctypes import POINTER, c_double, c_int, c_size_t, c_uint, c_void_p
from typing import Any

from pyharness.fmu import output_capture

_ERROR = 3
_DOUBLES, _REFERENCES = POINTER(c_double), POINTER(c_uint)
_instances: dict[int, Any] = {}
_functions: list[Any] = []


def register(fmu: Any) -> None:
    """Let the functions at `ADDRESSES` take an instance's `component` for the instance."""
    _instances[fmu.component] = fmu


def _relay(call: Callable[..., Any], *types: Any) -> int | None:
    def function(component: int, *arguments: Any) -> int:
        try:
            call(_instances[component], *arguments)
        except KeyboardInterrupt:  # it cannot pass through C, so it is raised again later
            _thread.interrupt_main()
            return _ERROR
        except Exception as error:
            if not hasattr(error, "status"):  # of a failed call, the FMU has given the reason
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
"""In the order of `binary.HOT_FUNCTIONS`."""
