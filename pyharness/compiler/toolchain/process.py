"""Child processes that never outlive the call that started them."""

import os
import signal
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path


def run(
    command: Sequence[str | Path],
    *,
    timeout: float | None,
    cwd: Path | None = None,
    env: Mapping[str, str] | None = None,
    stderr: int | None = subprocess.STDOUT,
) -> tuple[int, str]:
    """Run a command, and give its exit status and its output.

    After `timeout` seconds, or at Ctrl-C, the child and its children are killed.
    """
    with subprocess.Popen(
        command,
        cwd=cwd,
        env=env,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=stderr,
        start_new_session=True,
    ) as child:
        try:
            with _killed_with_us(child.pid):
                output, _ = child.communicate(timeout=timeout)
        finally:
            with suppress(OSError):
                if hasattr(os, "killpg"):
                    os.killpg(child.pid, signal.SIGKILL)
                child.kill()
    return child.returncode, output.decode(errors="replace")


@contextmanager
def _killed_with_us(group: int) -> Iterator[None]:
    """Have a process group killed if this process dies inside the block.

    A shell waits on a pipe from this process, and kills the group when that pipe closes.
    """
    if os.name != "posix":
        yield
        return
    with subprocess.Popen(
        ["/bin/sh", "-c", f"read line; kill -s KILL -- -{group}"],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    ) as watcher:
        try:
            yield
        finally:
            watcher.kill()
