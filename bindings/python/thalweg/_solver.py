"""A solver's life, its errors, and the passage of arrays and exceptions to and from C."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from ctypes import byref, c_char_p, c_double, c_int64
from enum import IntEnum
from numbers import Integral, Real
from types import FrameType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import abi

Array = NDArray[np.float64]


class Status(IntEnum):
    """How a solve ended, or why a call was refused."""

    OK = abi.OK
    TARGET_REACHED = abi.TARGET_REACHED
    MAX_EVALUATIONS = abi.MAX_EVALUATIONS
    MAX_ITERATIONS = abi.MAX_ITERATIONS
    MAX_TIME = abi.MAX_TIME
    STOPPED = abi.STOPPED
    STALLED = abi.STALLED
    INFEASIBLE = abi.INFEASIBLE
    UNBOUNDED = abi.UNBOUNDED
    INVALID_ARGUMENT = abi.INVALID_ARGUMENT
    UNSUPPORTED = abi.UNSUPPORTED
    WRONG_STATE = abi.WRONG_STATE
    BAD_START = abi.BAD_START
    BAD_DERIVATIVE = abi.BAD_DERIVATIVE
    OUT_OF_MEMORY = abi.OUT_OF_MEMORY
    IO_ERROR = abi.IO_ERROR
    INTERNAL_ERROR = abi.INTERNAL_ERROR


class Error(Exception):
    """A refused call, or a solve that ended with a negative status."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(status, message)
        self.status = status

    def __str__(self) -> str:
        return str(self.args[1])


class CannotEvaluate(Exception):
    """Raise it in a function to have the solver try another point."""


def view(address: int | None, count: int) -> Array:
    """The library's own memory, valid until the callback returns."""
    if not address:
        return np.empty(0)
    return np.frombuffer(memoryview((c_double * count).from_address(address)))


def read(address: int | None, count: int) -> Array:
    """A copy, since a traceback keeps the arguments of its frames for longer than the library keeps its memory."""
    return view(address, count).copy()


class Solver:
    """Owns a thalweg_solver, within a `with` block."""

    def __init__(self, n: int) -> None:
        self.n = n
        self.handle = abi.create(n)
        if not self.handle:
            raise Error(Status.INVALID_ARGUMENT, "the number of variables is too large")
        self._callbacks: list[Any] = []
        self._exceptions: list[BaseException] = []

    def __enter__(self) -> "Solver":
        return self

    def __exit__(self, *_: object) -> None:
        handle, self.handle = self.handle, None
        abi.destroy(handle)
        self._callbacks.clear()

    @property
    def message(self) -> str:
        return str(abi.message(self.handle).decode(errors="replace"))

    def call(self, function: Callable[..., int], *arguments: Any) -> int:
        """Calls a function of `abi` on this solver, passing each array as its address."""
        status = function(self.handle, *(a.ctypes if isinstance(a, np.ndarray) else a for a in arguments))
        if status < 0:
            raise Error(Status(status), self.message)
        return status

    def set(self, name: str, value: Any) -> None:
        if isinstance(value, Integral | np.bool_):
            # As text, so that the library refuses what ctypes would silently wrap round.
            self.call(abi.set_string, name.encode(), str(int(value)).encode())
        elif isinstance(value, Real):
            self.call(abi.set_real, name.encode(), float(value))
        elif isinstance(value, str | os.PathLike):
            self.call(abi.set_string, name.encode(), os.fsencode(value))
        elif np.asarray(value).dtype.kind not in "iuf":
            raise TypeError(f"{name}={value!r} is no option: give each as a keyword, with a number, a text or an array")
        else:
            values = np.ascontiguousarray(value, dtype=np.float64)
            self.call(abi.set_array, name.encode(), values.size, values)

    def get_int(self, name: str) -> int:
        self.call(abi.get_int, name.encode(), byref(value := c_int64()))
        return value.value

    def get_string(self, name: str) -> str:
        self.call(abi.get_string, name.encode(), byref(value := c_char_p()))
        return (value.value or b"").decode()

    def get_real(self, name: str) -> float:
        """NaN for a result that the solve did not obtain."""
        abi.get_real(self.handle, name.encode(), byref(value := c_double(np.nan)))
        return value.value

    def get_array(self, name: str, *shape: int) -> Array | None:
        """None for a result that the solve did not obtain."""
        values = np.empty(shape)
        return values if abi.get_array(self.handle, name.encode(), values.size, values.ctypes) == abi.OK else None

    def callback(self, kind: Any, body: Callable[..., int | None]) -> Any:
        """Makes a C function, which keeps an exception for `minimize` to raise."""

        def thalweg_guard(*arguments: Any) -> int:
            try:
                return abi.ABORT if self._exceptions else body(*arguments[:-1]) or abi.OK
            except CannotEvaluate:
                return abi.CANNOT_EVALUATE
            except BaseException as exception:
                self._exceptions.append(exception)
                return abi.ABORT

        self._callbacks.append(kind(thalweg_guard))
        return self._callbacks[-1]

    def minimize(self, x: Array) -> Status:
        with self._interrupts_kept():
            status = abi.minimize(self.handle, x.ctypes)
        if self._exceptions:
            raise self._exceptions[0]
        if status < 0:
            raise Error(Status(status), self.message)
        return Status(status)

    @contextmanager
    def _interrupts_kept(self) -> Iterator[None]:
        """Ctrl-C while C runs is raised on entry to the next callback, before its `try`, where ctypes would drop it."""
        previous = signal.getsignal(signal.SIGINT)
        if not callable(previous) or threading.current_thread() is not threading.main_thread():
            yield
            return

        def handler(number: int, frame: FrameType | None) -> None:
            try:
                previous(number, frame)
            except BaseException as exception:
                if frame is None or frame.f_code.co_name != "thalweg_guard":
                    raise
                self._exceptions.append(exception)

        signal.signal(signal.SIGINT, handler)
        try:
            yield
        finally:
            if signal.getsignal(signal.SIGINT) is handler:
                signal.signal(signal.SIGINT, previous)
