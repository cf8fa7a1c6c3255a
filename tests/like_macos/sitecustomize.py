"""With this folder on PYTHONPATH, Python on Linux starts and watches processes as it does on macOS."""

import os
import select

for module, name in [(select, "epoll"), (os, "sched_getaffinity")]:
    if hasattr(module, name):
        delattr(module, name)

import billiard.context  # noqa: E402
import billiard.util  # noqa: E402


def _no_signal_at_the_parents_death(number):
    raise OSError("only Linux has prctl")


billiard.context._default_context._default_context = billiard.context._concrete_contexts["spawn"]
billiard.util.set_pdeathsig = _no_signal_at_the_parents_death
