"""The general kernel, whose step calls a model's rules. `step.py` is the step; `docs/kernel.md` explains the rest."""
