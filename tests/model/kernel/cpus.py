"""numba's settings for the lesser CPUs with code of their own in the kernel that this machine can stand in for."""

from llvmlite import binding

from tests.model.pinned import CPU_SETTINGS

CPUS = dict(CPU_SETTINGS)
if binding.get_host_cpu_features().get("sse4.2"):
    CPUS["128-bit vectors"] = {"NUMBA_CPU_NAME": "x86-64-v2", "NUMBA_CPU_FEATURES": "+ssse3,+sse4.2,+popcnt"}
