"""A script that sends statements to omc through OMPython: `_session.py OMHOME FILE`.

It is a process of its own because OMPython waits for ever when omc dies in a call, and
leaves omc running when its own process is ended.
"""

import os
import sys
import threading
import time
from pathlib import Path

import psutil
from OMPython import OMCSessionLocal

WATCH_INTERVAL = 0.2
"""The seconds between two checks that omc and the caller are alive."""


def watch(parent: int) -> None:
    """End this process and omc as soon as either omc or the caller is gone."""
    me = psutil.Process()
    while os.getppid() == parent and any(
        child.status() != psutil.STATUS_ZOMBIE for child in me.children()
    ):
        time.sleep(WATCH_INTERVAL)
    stop(1)


def stop(status: int) -> None:
    """Kill omc and all that it started, and exit with `status`."""
    for child in psutil.Process().children(recursive=True):
        child.kill()
    os._exit(status)


if __name__ == "__main__":
    caller = os.getppid()
    session = OMCSessionLocal(omhome=sys.argv[1])
    threading.Thread(target=watch, args=(caller,), daemon=True).start()
    for statement in Path(sys.argv[2]).read_text(encoding="utf-8").split("\n")[:-1]:
        session.sendExpression(statement, parsed=False, raise_on_error=False)
    stop(0)
