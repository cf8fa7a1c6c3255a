"""What a kind of run contributes to a point."""

from enum import Enum, auto


class Role(Enum):
    COUNTING = auto()
    """Averages over its steps, and the transitions that it counted."""
    RATE_ESTIMATE = auto()
    """An estimate of the transition rate, which stands beside the count."""
    SPLITTING = auto()
    """Estimates of the averages and of the rate, which replace counting where they are more precise."""
    INVASION = auto()
    """Trials of one invader, which pool apart from the rest."""
