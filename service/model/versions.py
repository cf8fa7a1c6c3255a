"""Which version of the simulator a result came from."""

ENGINE_VERSION = 1
"""Rises whenever one seed would give other numbers."""

CORRECTED_ENGINES: frozenset[int] = frozenset()
"""Engine versions whose results a later version corrected. Their runs stay stored, but join no point."""
