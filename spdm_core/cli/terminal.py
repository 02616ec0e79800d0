"""What every command does while someone waits: it shows a line of progress, and answers Ctrl-C."""

import os
import shutil
import signal
import socket
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

import typer

_QUIET_SECONDS, _TICK_SECONDS = 1.0, 0.2
# Python notices Ctrl-C only between kernels. A command that takes longer to unwind is cut short.
_UNWINDING_SECONDS = 0.6
_INTERRUPTED = 130
_COMPILING = "Compiling, which only the first run needs"


class _Line:
    """The last line of a terminal. It says what a slow command is `doing`."""

    def __init__(self) -> None:
        self.doing, self.lock, self._shown = "", threading.Lock(), ""

    def write(self, text: str) -> None:
        if text or self._shown:
            text = text[: shutil.get_terminal_size().columns - 1]
            typer.echo(f"\r{' ' * len(self._shown)}\r{text}", err=True, nl=False)
        self._shown = text


_line, _keeps_work = _Line(), threading.Event()


def doing(text: str) -> None:
    _line.doing = text


def echo(text: str, *, err: bool = False) -> None:
    with _line.lock:
        _line.write("")
        typer.echo(text, err=err)


def say(text: str) -> None:
    echo(text, err=True)


@contextmanager
def interruptible() -> Iterator[threading.Event]:
    """Give an event that Ctrl-C sets. The command goes on, to keep its work, until a second one."""
    cancel = threading.Event()

    def stop(*_: object) -> None:
        cancel.set()
        signal.signal(signal.SIGINT, previous)

    previous = signal.signal(signal.SIGINT, stop)
    _keeps_work.set()
    try:
        yield cancel
    finally:
        signal.signal(signal.SIGINT, previous)
        if not cancel.is_set():
            _keeps_work.clear()


@contextmanager
def attended() -> Iterator[None]:
    """Draw the line and listen for Ctrl-C, on a thread that no kernel holds up."""
    heard, told = socket.socketpair()
    heard.settimeout(_TICK_SECONDS)
    told.setblocking(False)
    signal.set_wakeup_fd(told.detach())
    usual = sys.unraisablehook
    # The compiler calls back into Python, from where an interrupt cannot be raised.
    sys.unraisablehook = lambda lost: lost.exc_type is KeyboardInterrupt or usual(lost)
    threading.Thread(target=_attend, args=(heard,), daemon=True).start()
    try:
        yield
    finally:
        with _line.lock:
            _line.doing = ""
            _line.write("")


def _attend(signals: socket.socket) -> None:
    began = time.perf_counter()
    while True:
        try:
            signals.recv(1)
        except TimeoutError:
            with _line.lock:
                seconds = time.perf_counter() - began
                if _line.doing and seconds > _QUIET_SECONDS and sys.stderr.isatty():
                    _line.write(
                        f"{_COMPILING if _is_compiling() else _line.doing} ({seconds:.0f} s)"
                    )
            continue
        if not _keeps_work.is_set():
            time.sleep(_UNWINDING_SECONDS)
            _line.write("")
            os._exit(_INTERRUPTED)
        _keeps_work.clear()


def _is_compiling() -> bool:
    """Look for Numba's compiler in the threads. Listening would import it for every command."""
    frames = (own for top in sys._current_frames().values() for own, _ in traceback.walk_stack(top))
    return any(frame.f_code.co_name == "compile_extra" for frame in frames)
