"""Trying a user's component by itself, in a process that it may crash."""

import json
import os
import subprocess
import sys
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from pyharness.compiler.model.declarations import full_name
from pyharness.compiler.model.sources import Sources
from pyharness.compiler.toolchain import omc, process
from pyharness.errors import CaseError, ToolchainError

TRIALS = ("equations", "ports", "parameters", "steady state", "Jacobian", "rotation")
OK, WARNING, FAILED, SKIPPED = "ok", "warning", "FAILED", "skipped"
TIMEOUT = 1800.0


class Finding(NamedTuple):
    trial: str
    status: str
    text: str


@dataclass(frozen=True)
class Check:
    name: str
    findings: tuple[Finding, ...]

    @property
    def passed(self) -> bool:
        return all(finding.status != FAILED for finding in self.findings)

    def to_dict(self) -> dict[str, Any]:
        trials = [f._asdict() | {"status": f.status.lower()} for f in self.findings]
        return {"model": self.name, "passed": self.passed, "trials": trials}

    def __str__(self) -> str:
        lines = [
            f"  {f.trial:13} {f.status:8} {textwrap.indent(f.text, 25 * ' ').lstrip()}".rstrip()
            for f in self.findings
        ]
        return "\n".join([f"{self.name} {'passes' if self.passed else 'FAILS'}.", *lines])


def check(file: Path, name: str, settings: Mapping[str, Any]) -> Check:
    """`settings` are values for the model's parameters, and for `system.voltage` and the like."""
    sources = Sources.read([file.absolute()])
    name = full_name(name, sources)
    asked = {"files": [str(path) for path in sources.own], "name": name, "settings": settings}
    here = [str(Path(__file__).parents[3]), os.environ.get("PYTHONPATH", "")]
    env = dict(os.environ, PYTHONPATH=os.pathsep.join(filter(None, here)))
    with omc.workspace() as folder:
        request, answers = folder / "request.json", folder / "answers.json"
        request.write_text(json.dumps(asked, default=str), encoding="utf-8")
        answers.touch()
        env["TMPDIR"] = str(folder)  # a child that is killed cannot clear up after itself
        command = [
            sys.executable,
            "-P",
            "-m",
            "pyharness.studies.component_check.trials",
            str(request),
            str(answers),
        ]
        try:
            status = process.run(command, timeout=TIMEOUT, env=env, stderr=None)[0]
            end = f"{name} ended its process (exit status {status})" if status else ""
        except subprocess.TimeoutExpired:
            end = f"{name} was stopped after {TIMEOUT:.0f} s"
        verdicts = [json.loads(line) for line in answers.read_text(encoding="utf-8").splitlines()]
    for kind in (CaseError, ToolchainError):
        if verdicts and verdicts[-1][0] == kind.__name__:
            raise kind(verdicts[-1][1])
    verdicts += [[FAILED, end]] if end else []
    verdicts += [[SKIPPED, ""]] * len(TRIALS)
    return Check(name, tuple(Finding(t, *v) for t, v in zip(TRIALS, verdicts, strict=False)))
