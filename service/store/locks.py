"""Which writes to the queue may overlap on PostgreSQL. SQLite has one writer at a time anyway."""

from enum import Enum

_QUEUE, _TURN = 0x70726F73, 0x7475726E
_SHARE_QUEUE = f"SELECT pg_advisory_xact_lock_shared({_QUEUE})"


class Lock(Enum):
    """Each value is the statement that waits for the lock, which lasts until the transaction ends."""

    NONE = ""
    """For a write that changes no run's status."""
    SHARED = _SHARE_QUEUE
    """For ending an attempt, which changes only the run that it holds."""
    TURN = f"{_SHARE_QUEUE}; SELECT pg_advisory_xact_lock({_TURN})"
    """For claims. They go one at a time, since whose turn it is depends on the claim before."""
    EXCLUSIVE = f"SELECT pg_advisory_xact_lock({_QUEUE})"
    """For submitting, cancelling and all else that must not race with any change of a status."""
