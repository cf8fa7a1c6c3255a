"""The chance that a single mutant takes over."""
