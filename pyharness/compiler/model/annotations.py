"""Checking a model's `__Microgrid_…` annotations, so that a wrong one is never passed over."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from pyharness.compiler.model.model import Parameter, Variable
from pyharness.compiler.model.traits import (
    ANNOTATIONS,
    FAULT_SIGNALS,
    FURTHER,
    LIMIT_SIDES,
    PREFIX,
    TRIPPED,
    Annotation,
    Mark,
)
from pyharness.errors import CaseError, either, entry, suggestion

_OF_PARAMETERS = ("trim", "sizing", "derived", "selector")
"""These annotations become fields of a `Parameter`, and not marks."""
_OF_PARTS_TOO = ("inPhases", "limit", "trip", "pickup")
"""What else a part declares of itself is not checked, since it need not hold for its host."""
_SUBJECTS = {
    "rideThrough": FAULT_SIGNALS,
    "limit": LIMIT_SIDES,
    "trip": TRIPPED,
    "abc": FURTHER,
}


def words_of(owner: str, annotation: Mapping[str, Any]) -> dict[str, Any]:
    """The values in a declaration's annotation that are meant for the engine, by word."""
    for key, value in annotation.items():
        if isinstance(value, dict) and words_of(owner, value):
            raise CaseError(f"{owner} has an annotation of the engine inside {key}. Move it out.")
        if re.match(r"_*microgrid", key, re.IGNORECASE) and not key.startswith(PREFIX):
            raise CaseError(f"{owner} has {key}, but the engine's annotations begin with {PREFIX}.")
    return {k.removeprefix(PREFIX): v for k, v in annotation.items() if k.startswith(PREFIX)}


def marks_of(
    annotated: Mapping[str, Mapping[str, Any]],
    inherited: Mapping[str, Mark],
    ports: Collection[str],
    parameters: Mapping[str, Parameter],
    variables: Mapping[str, Variable],
) -> dict[str, Mark]:
    """The `inherited` marks, and those of the annotations, which are given by path and by word."""
    marks = dict(inherited)
    for path, words in annotated.items():
        for word, value in words.items():
            if word == "trim" or value is False:
                continue
            with entry(f"{path} has {PREFIX}{word}"):
                if word in _OF_PARAMETERS:
                    if path not in parameters or parameters[path].role == "input":
                        raise CaseError("it must be a parameter.")
                    _subject(word, value, ports)  # It refuses any value but true.
                    continue
                if word not in ANNOTATIONS:
                    known = [PREFIX + name for name in (*ANNOTATIONS, *_OF_PARAMETERS)]
                    raise CaseError(f"that is not known.{suggestion(PREFIX + word, known)}")
                if "." in path and word not in _OF_PARTS_TOO:
                    marks[path] = Mark(word)
                    continue
                if word == "dispatch" and not words.get("trim"):
                    raise CaseError(f"it must be an input with {PREFIX}trim.")
                _check_target(word, ANNOTATIONS[word], path, parameters, variables)
                mark = Mark(word, _subject(word, value, ports))
                _check_place(mark, path, marks, ports)
                marks[path] = mark
    meanings = {mark.meaning: path for path, mark in marks.items()}
    if "deadTrip" in meanings and "trip" not in meanings:
        path = meanings["deadTrip"]
        raise CaseError(f"{path} has {PREFIX}deadTrip, but no variable has {PREFIX}trip.")
    return marks


def _check_target(
    word: str,
    rule: Annotation,
    path: str,
    parameters: Mapping[str, Parameter],
    variables: Mapping[str, Variable],
) -> None:
    """Refuse an annotation on a parameter or a variable of the wrong type, size or unit."""
    target: Parameter | Variable | None
    kind = "real" if rule.type == "Real" else rule.type
    if rule.on_parameter and rule.shape is None:
        if path not in parameters:
            raise CaseError("it must be a parameter.")
        return
    if rule.on_parameter:
        target, wanted = parameters.get(path), f"a {kind} parameter that is no array"
        fits = target is not None and not target.shape and target.role != "input"
    elif rule.shape is None:
        elements = (v for name, v in variables.items() if name.partition("[")[0] == path)
        target, wanted, fits = next(elements, None), "a real variable", True
    elif rule.shape:
        (size,) = rule.shape
        target, wanted = variables.get(f"{path}[{size}]"), f"an array of {size} real variables"
        fits = f"{path}[{size + 1}]" not in variables
    else:
        target, wanted, fits = variables.get(path), "a real variable that is no array", True
    if not (target and fits and target.type == rule.type):
        raise CaseError(f"it must be {wanted}.")
    # The unit of a typical value says what it is, so that one cannot be left out.
    if rule.units and target.unit not in rule.units and (target.unit or word == "typical"):
        raise CaseError(f"its unit must be {either(rule.units)}.")


def _subject(word: str, value: Any, ports: Collection[str]) -> str:
    choices = ports if word == "voltage" else _SUBJECTS.get(word)
    if choices is None:
        if value is not True:
            raise CaseError("its value must be true.")
        return ""
    if not isinstance(value, str) or value not in choices:
        quoted = [f'"{choice}"' for choice in choices] or ["the name of a port"]
        raise CaseError(f"its value must be {either(quoted)}.")
    return value


def _check_place(mark: Mark, path: str, marks: Mapping[str, Mark], ports: Collection[str]) -> None:
    """Refuse a mark that the model has already, or that means nothing in a model of its kind."""
    own = {other: found for other, found in marks.items() if "." not in other}
    if path in own:
        raise CaseError("it has another meaning already.")
    same = {mark, Mark("voltage")} if mark == Mark("voltage", next(iter(ports), "")) else {mark}
    rivals = [other for other, found in own.items() if found in same]
    if rivals and not ANNOTATIONS[mark.meaning].repeats:
        raise CaseError(f"{rivals[0]} has that meaning already.")
    if mark.meaning == "shift" and len(ports) < 2:
        raise CaseError("only a model with two ports or more can shift the phase.")
    if mark.meaning == "phase" and Mark("speed") not in own.values():
        raise CaseError("the model must extend GridForming.")
    if mark.meaning in ("clearing", "angle", "undervoltage", "coasting") and not ports:
        raise CaseError("the model must have a port.")


def with_trims(
    annotated: Mapping[str, Mapping[str, Any]],
    parameters: Mapping[str, Parameter],
    variables: Mapping[str, Variable],
) -> dict[str, Parameter]:
    """The parameters, with the output that each trimmed input drives to zero."""
    found = dict(parameters)
    free = {
        path
        for path, v in variables.items()
        if v.direction == "output" and v.type == "Real" and v.public and "." not in path
    }
    for path, words in annotated.items():
        if "." in path or not (output := words.get("trim")):  # A part's inputs are its host's.
            continue
        trimmed = parameters.get(path)
        if not trimmed or (trimmed.role, trimmed.type, trimmed.shape) != ("input", "Real", ()):
            raise CaseError(f"{path} has a trim, so it must be a public scalar real input.")
        if not isinstance(output, str) or output not in free:
            raise CaseError(
                f"the trim of {path} must name, in quotes, a public real output that no "
                "other trim names."
            )
        free.remove(output)
        found[path] = replace(trimmed, trim=output)
    return found
