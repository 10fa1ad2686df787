"""Finds the shared library."""

from collections.abc import Callable
from ctypes import CDLL
from pathlib import Path
from typing import Any

_NAME = "libthalweg.so.1"
_PACKED = Path(__file__).with_name(_NAME)
# A wheel carries the library. A checkout leaves the search to the dynamic linker.
_LIBRARY = CDLL(str(_PACKED) if _PACKED.exists() else _NAME)


def declare(name: str, result: Any, *parameters: Any) -> Callable[..., Any]:
    function = _LIBRARY[name]
    function.restype = result
    function.argtypes = parameters
    return function
