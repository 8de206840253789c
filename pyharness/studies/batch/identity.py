"""What must be the same for a batch to resume: digests of its case, samples and metrics."""

import dis
import hashlib
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from pyharness.case.case import Case
from pyharness.case.controller import Controller, Script
from pyharness.case.file import writer
from pyharness.compiler.cache import key
from pyharness.compiler.imported.description import ForeignModel
from pyharness.studies.batch.job import Job

_DEEPEST = 20


def identity(job: Job, samples: pa.Table) -> dict[str, str]:
    """By the words that a refusal uses."""
    metrics = [(m.name, _described(m.function) if m.own else None) for m in job.metrics]
    return case_identity(job.case, job.scenario) | {
        "samples": _samples(samples),
        "metrics": key(sorted(metrics, key=lambda item: item[0])),
        "traces": key(sorted(job.traces)),
    }


def case_identity(case: Case, scenario: str | None) -> dict[str, str]:
    """The title, other scenarios, and where the files lie do not count."""
    document = writer.document(case)
    for device in document["devices"].values():
        device.pop("file", None)
        device.pop("fmu", None)
    for name, table in document.get("controllers", {}).items():
        table.pop("fmu", None)
        table["python"] = _code(case.controllers[name])
    run = document["scenarios"][scenario] if scenario else {}
    events = case.scenario(scenario).events if scenario else ()
    for table, event in zip(run.get("events", []), events, strict=True):
        if event.profile:
            table["profile"] = event.profile.times, event.profile.columns
    network = {k: v for k, v in document.items() if k not in ("title", "scenarios", "batches")}
    return {
        "case": key(network, [*case.devices, *case.controllers]),  # the order picks the reference
        "scenario": key(run),
        "Modelica sources": key([d.model.sources.digest for d in case.devices.values()]),
    }


def _code(controller: Controller) -> Any:
    code = controller.code
    if isinstance(code, ForeignModel):
        return code.archive.digest
    if isinstance(code, Script):
        return code.name, code.module, code.source
    classes = (code if isinstance(code, type) else type(code)).__mro__
    members = [
        (name, value)
        for cls in classes
        if cls.__module__ not in ("builtins", "functools")
        for name, value in vars(cls).items()
        if name in ("__init__", "__call__") or not name.startswith(("__", "_abc"))
    ]
    return _described([code, members])


def _samples(samples: pa.Table) -> str:
    return key([(title, key(samples[title].to_pylist())) for title in samples.column_names])


def _described(value: Any, above: tuple[int, ...] = ()) -> Any:
    """A function's code, with the values and its module's other functions that it refers to."""
    if id(value) in above or len(above) > _DEEPEST:
        return None
    inner = partial(_described, above=(*above, id(value)))
    match value:
        case None | bool() | int() | float() | complex() | str() | bytes() | Path() | range():
            return repr(value)
        case list() | tuple():
            return [inner(item) for item in value]
        case set() | frozenset():
            return sorted(key(inner(item)) for item in value)
        case Case():
            return case_identity(value, None)
        case Mapping():
            return inner(list(value.items()))
        case pd.DataFrame() | pd.Series():
            return inner(value.to_dict())
        case np.ndarray() | np.generic():
            return hashlib.sha256(repr(value.tolist()).encode()).hexdigest()
        case CodeType():
            return inner([value.co_code, value.co_consts, value.co_names])
        case FunctionType():
            return inner([value.__code__, value.__defaults__, value.__kwdefaults__, _seen(value)])
        case partial():
            return inner([value.func, value.args, value.keywords])
        case MethodType():
            return inner([value.__func__, value.__self__])
        case ModuleType() | type():
            return value.__name__
    call = type(value).__call__ if callable(value) else None
    own = call if isinstance(call, FunctionType) else getattr(value, "__name__", None)
    state = {k: v for k, v in getattr(value, "__dict__", {}).items() if not k.startswith("_")}
    return [type(value).__name__, inner(own), inner(state)]


def _seen(function: FunctionType) -> list[Any]:
    found = []
    for cell in function.__closure__ or ():
        try:
            found.append(cell.cell_contents)
        except ValueError:
            continue
    found += [
        function.__globals__[n] for n in _globals(function.__code__) if n in function.__globals__
    ]
    return [
        value.__qualname__
        if isinstance(value, FunctionType) and value.__module__ != function.__module__
        else value
        for value in found
    ]


def _globals(code: CodeType) -> list[str]:
    own = [step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL"]
    return own + [n for c in code.co_consts if isinstance(c, CodeType) for n in _globals(c)]
