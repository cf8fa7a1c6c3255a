"""Runs the named benchmarks, or all of them. Exits 1 if a target is missed. Run it on a quiet machine."""

import sys
from importlib import import_module

PARTS = (
    *("kernel", "released", "family", "rate", "study", "coverage"),
    *("queue", "ceiling", "storage", "replay", "scale", "upgrade"),
)

if __name__ == "__main__":
    chosen = sys.argv[1:] or PARTS
    if unknown := [part for part in chosen if part not in PARTS]:
        sys.exit(f"There is no benchmark {unknown[0]!r}. Choose from: {', '.join(PARTS)}.")
    results = [import_module(f"benchmarks.{part}").main() for part in chosen]
    sys.exit(0 if all(results) else 1)
