"""The built-in models beside the paper's. Each uses only what a user's own model can."""

from prosperity.service.model.family.inheritance import INHERITANCE
from prosperity.service.model.family.signals import SIGNALS

BUILT_IN = (SIGNALS, INHERITANCE)
