"""The compiled simulator. `step.py` is the model; `docs/kernel.md` explains the rest."""

from prosperity.service.model.kernel.population import Population

__all__ = ["Population"]
