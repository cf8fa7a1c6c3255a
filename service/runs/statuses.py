"""Where a run is on its way through the queue."""

STATUSES = ("queued", "running", "finished", "failed", "cancelled")
"""A run's states, and the event that is written with each change:

    (new), failed, cancelled -> queued      submitted
    queued -> running                       started, or resumed from a checkpoint
    running -> queued                       interrupted: its slice ended, or its worker stopped or died
    running -> finished, failed             finished, failed
    queued, running -> cancelled            cancelled
    finished, failed, cancelled -> (gone)   pruned
"""
WAITING = ("queued", "running")
STOPPED = ("failed", "cancelled")
"""A run with one of these is queued again when somebody asks for it."""
