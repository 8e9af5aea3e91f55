"""A time limit on algebra, which sympy does not offer."""

from __future__ import annotations

import ctypes
import threading
from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")


def timeout(seconds: float, work: Callable[[], Result]) -> Result | None:
    """What `work` returns, or None if sympy is too slow. Unlike a signal, it works in any thread."""
    thread, lock, running = ctypes.c_ulong(threading.get_ident()), threading.Lock(), True

    class Expired(BaseException):
        """Not an Exception, which sympy might catch; and this call's own, since calls may nest."""

    def interrupt() -> None:
        with lock:
            if running:
                ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(Expired))

    timer = threading.Timer(seconds, interrupt)
    timer.daemon = True
    try:
        try:
            timer.start()
            return work()
        finally:
            with lock:
                running = False
            timer.cancel()
    except Expired:
        return None
