"""IDA driven from C, so that neither a step nor an output point passes through scikit-sundae.

The SUNDIALS libraries are those that scikit-sundae has loaded. Where they are not as expected,
`available` says so, and `PlainSolver` takes its place.
"""

import ctypes
import importlib
import weakref
from ctypes import byref, c_double, c_int, c_int64, c_void_p
from functools import cache, lru_cache
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from pyharness import extensions
from pyharness.arrays import Floats, Indices
from pyharness.dae.unknowns import Layout
from pyharness.transient.ida.solver import MOST_STEPS, Problem

_TYPES = {"p": c_void_p, "d": c_double, "i": c_int, "l": ctypes.c_long, "n": c_int64, "v": None}
_SIGNATURES = {  # the result, then the arguments
    "SUNDIALSGetVersion": "ipi",
    "SUNContext_Create": "iip",
    "SUNContext_ClearErrHandlers": "ip",
    "N_VMake_Serial": "pnpp",
    "N_VGetArrayPointer": "pp",
    "N_VDestroy": "vp",
    "SUNDenseMatrix": "pnnp",
    "SUNLinSol_Dense": "pppp",
    "SUNLinSolSetup_Dense": "ipp",
    "SUNLinSolSolve_Dense": "ippppd",
    "IDACreate": "pp",
    "IDAInit": "ippdpp",
    "IDAReInit": "ipdpp",
    "IDASVtolerances": "ipdp",
    "IDASetLinearSolver": "ippp",
    "IDASetJacFn": "ipp",
    "IDARootInit": "ipip",
    "IDASetMaxNumSteps": "ipl",
    "IDASetMaxStep": "ipd",
    "IDASetStopTime": "ipd",
    "IDASolve": "ipdpppi",
    "IDAGetDky": "ipdip",
    "IDAGetLastOrder": "ipp",
    "IDAFree": "vp",
}
_FUNCTIONS = ("IDASolve", "IDAGetDky", "IDAGetLastOrder", "N_VGetArrayPointer")
_ARRAYS = ("z", "rates", "out", "data", "signs", "low", "high")


class _Fields(ctypes.Structure):
    """`Solver` in _integrator.c."""

    _fields_ = (
        *((name, c_void_p) for name in (*_FUNCTIONS, "ida", "z_vector", "rates_vector", "work")),
        *((name, ctypes.py_object) for name in ("residual", "jacobian", "indicators")),
        *((name, c_void_p) for name in (*_ARRAYS, "starts", "rows", "order", "columns", "series")),
        *((name, c_int64) for name in ("size", "states", "roots", "wanted", "flag")),
        ("t", c_double),
        ("factors", c_void_p),
    )


def available() -> bool:
    return _library() is not None


@cache
def _library() -> Any:
    """SUNDIALS' functions, its context, our extension, and a linear solver that calls ours."""
    if not (extension := extensions.built("transient.ida._integrator")):
        return None
    try:
        binding = importlib.import_module("sksundae._cy_ida")
        loaded = ctypes.PyDLL(binding.__file__)  # a symbol is sought in what it links, too
        c = SimpleNamespace(**{name: getattr(loaded, name) for name in _SIGNATURES})
        double = importlib.import_module("sksundae._cy_common").config["SUNDIALS_FLOAT_TYPE"]
    except (ImportError, OSError, AttributeError, KeyError):
        return None
    for name, letters in _SIGNATURES.items():
        getattr(c, name).restype, *getattr(c, name).argtypes = map(_TYPES.get, letters)
    version = ctypes.create_string_buffer(32)
    c.SUNDIALSGetVersion(version, len(version))
    if not version.value.startswith(b"7.") or double != "double" or ctypes.sizeof(c_void_p) != 8:
        return None
    c.extension, c.context, c.one = extension, c_void_p(), np.zeros(1)
    c.residual, c.jacobian, c.indicators, solve = extension.callbacks()
    c.SUNContext_Create(0, byref(c.context))
    c.SUNContext_ClearErrHandlers(c.context)
    # A linear solver's table of methods grows between releases, so ours takes the places of a
    # stock one's, wherever they are. It needs no set-up: the Jacobian's callback factors.
    c.matrix = c.SUNDenseMatrix(1, 1, c.context)
    c.solver = c.SUNLinSol_Dense(
        c.N_VMake_Serial(1, c.one.ctypes.data, c.context), c.matrix, c.context
    )
    fields = list((c_void_p * 4).from_address(c.solver))  # the table stands before the context
    if c.context.value not in fields[2:]:
        return None
    methods = (c_void_p * 12).from_address(fields[fields.index(c.context.value) - 1])
    for stock, ours in ((c.SUNLinSolSetup_Dense, None), (c.SUNLinSolSolve_Dense, solve)):
        if _address(stock) not in list(methods):
            return None
        methods[list(methods).index(_address(stock))] = ours
    return c


def _address(function: Any) -> int | None:
    return ctypes.cast(function, c_void_p).value


class NativeSolver:
    def __init__(self, problem: Problem) -> None:
        c = self._c = _library()
        layout, size = problem.layout, problem.z.size
        self.z, self.rates = np.zeros(size), np.zeros(size)
        work, series = np.zeros(size), np.zeros(6 * problem.columns.size)
        vectors = [
            c.N_VMake_Serial(size, array.ctypes.data, c.context)
            for array in (self.z, self.rates, work, problem.absolute)
        ]
        arrays = [getattr(problem, name) for name in _ARRAYS]
        arrays += [layout.starts, layout.rows, _order(layout), problem.columns, series]
        self._kept = work, arrays, problem
        self._ida = ida = c.IDACreate(c.context)
        self._fields = _Fields(
            *(_address(getattr(c, name)) for name in _FUNCTIONS),
            *(ida, *vectors[:3], problem.residual, problem.jacobian, problem.indicators),
            *(array.ctypes.data for array in arrays),
            *(size, layout.states, problem.signs.size, problem.columns.size),
        )
        weakref.finalize(self, _free, c, self._fields, vectors)
        if (
            c.IDAInit(ida, c.residual, 0.0, *vectors[:2])
            or c.IDASVtolerances(ida, problem.relative, vectors[3])
            or c.IDASetLinearSolver(ida, c.solver, c.matrix)
            or c.IDASetJacFn(ida, c.jacobian)
            or c.IDARootInit(ida, problem.signs.size, c.indicators)
            or c.IDASetMaxStep(ida, problem.longest)
            or c.IDASetMaxNumSteps(ida, MOST_STEPS)
        ):
            raise MemoryError

    def start(self, t: float, z: Floats, rates: Floats) -> None:
        fields = self._fields
        self.z[:], self.rates[:] = z, rates
        self.t, self.flag = fields.t, fields.flag = t, 0
        self._c.IDAReInit(self._ida, t, fields.z_vector, fields.rates_vector)

    def advance(self, stop: float, times: Floats, zs: Floats) -> int:
        fields = self._fields
        self._c.IDASetStopTime(self._ida, stop)
        count: int = self._c.extension.advance(
            ctypes.addressof(fields), stop, MOST_STEPS, times, zs
        )
        self.t, self.flag = fields.t, fields.flag
        return count


def _free(c: Any, fields: _Fields, vectors: list[int]) -> None:
    c.extension.release(ctypes.addressof(fields))
    c.IDAFree(byref(c_void_p(fields.ida)))
    for vector in vectors:
        c.N_VDestroy(vector)


@lru_cache(maxsize=8)
def _order(layout: Layout) -> Indices:
    """The states, then the links in an order that fills little, and last the frame's speed."""
    n, size = layout.states, layout.size
    links = np.delete(np.arange(n, size), np.array(layout.speeds) - n)
    if links.size > 16:
        among = np.isin(layout.rows, links) & np.isin(layout.columns, links)
        rows, columns = (np.searchsorted(links, at[among]) for at in (layout.rows, layout.columns))
        pattern = sparse.csc_array((np.where(rows == columns, float(size), 1.0), (rows, columns)))
        links = links[np.argsort(splu(pattern, permc_spec="MMD_AT_PLUS_A").perm_c)]
    return np.concatenate([np.arange(n), links, layout.speeds])
