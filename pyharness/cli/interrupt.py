"""Ending a command at Ctrl-C, even inside one long call such as an eigenvalue solver."""

import os
import signal
import socket
import threading
from types import FrameType

INTERRUPTED = 128 + signal.SIGINT
_GRACE = 1.0
"""The time, in s, that Python has to notice the signal. Once it has, it may clean up at leisure."""


def watch() -> None:
    """Make Ctrl-C and SIGTERM end the process, whatever it is doing.

    Python raises `KeyboardInterrupt` only between calls, so a thread waits for the signal too. If
    that thread has to end the process, results and the cache are left as by a kill, which they are
    made to survive.
    """
    noticed = threading.Event()
    ends = socket.socketpair()
    ends[1].setblocking(False)

    def stop(number: int, frame: FrameType | None) -> None:
        noticed.set()
        raise KeyboardInterrupt

    def wait() -> None:
        while ends[0].recv(1)[0] not in (signal.SIGINT, signal.SIGTERM):
            pass
        if not noticed.wait(_GRACE):
            os._exit(INTERRUPTED)
        threading.Event().wait()  # the sockets must stay open for later signals

    signal.signal(signal.SIGTERM, stop)  # so that children are stopped too
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:  # as for a job in the background
        signal.signal(signal.SIGINT, stop)
    signal.set_wakeup_fd(ends[1].fileno(), warn_on_full_buffer=False)
    threading.Thread(target=wait, daemon=True).start()
