"""How the kernel is compiled and cached."""

import functools
import hashlib
from collections.abc import Callable, Mapping
from pathlib import Path
from types import FunctionType
from typing import Any, NamedTuple, TypeVar

import numba
from llvmlite import binding
from numba import extending

Function = TypeVar("Function", bound=Callable[..., Any])

# The types of compiled code, which mypy cannot follow.
Word = Any
"""64 bits, unsigned. numba makes a float of a sum of signed and unsigned, so the two are kept apart."""
Pointer = Any
Record = Any
intrinsic: Callable[..., Callable[..., Any]] = extending.intrinsic

# Compiled code allocates nothing, so it needs no reference counts (`_nrt`), and it never divides by zero.
OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

_LOADED: list[Any] = []
"""A dispatcher owns its machine code, so it must outlive the calls."""


def inlined(function: Function) -> Function:
    """Part of the kernel: compiled into each caller."""
    extending.register_jitable(forceinline=True, **OPTIONS)(function)
    return function


def outlined(function: Function) -> Function:
    """Part of the kernel that is compiled by itself. It begins with `stay_a_call()`."""
    extending.register_jitable(forceinline=False, **OPTIONS)(function)
    return function


class Entry(NamedTuple):
    call: Callable[..., Any]
    """For Python."""
    address: int
    """For compiled code."""


@functools.cache
def entry(function: Callable[..., Any], *argument_types: Any) -> Entry:
    """The function compiled for these types, or loaded from the cache. A call does not check its arguments."""
    return bound_entry(function, argument_types, {}, "")


def bound_entry(
    function: Callable[..., Any], argument_types: tuple[Any, ...], constants: Mapping[str, object], identity: str
) -> Entry:
    """As `entry`, with `constants` in the place of those global names. `identity` must tell them from any others.

    numba's cache watches only the entry's own file, and processes that store different variants of one function
    at the same moment can mix them up. A name of its own for each variant of the sources rules out both.
    """
    machine = (binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten())
    settings = [
        numba.__version__,
        *(getattr(numba.config, name) for name in ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX")),
    ]
    digest = hashlib.sha256(repr((machine, settings, argument_types, identity)).encode())
    for source in sorted({*Path(__file__).parent.rglob("*.py"), Path(function.__code__.co_filename)}):
        digest.update(source.read_bytes())
    variant = FunctionType(function.__code__, function.__globals__ | dict(constants))
    variant.__qualname__ = f"{function.__name__}_{digest.hexdigest()[:16]}"
    try:
        dispatcher = numba.njit(variant, cache=True, nogil=True, **OPTIONS)
    except RuntimeError:  # no folder for the cache can be written
        dispatcher = numba.njit(variant, nogil=True, **OPTIONS)
    try:
        dispatcher.compile(argument_types)
    except OSError:  # the disk is full: the code is compiled, but could not be stored
        dispatcher.get_overload(argument_types)
    _LOADED.append(dispatcher)
    compiled = dispatcher.overloads[argument_types]
    return Entry(compiled.entry_point, compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))
