"""A plain run, with its batches, its trajectory and its close-ups."""
