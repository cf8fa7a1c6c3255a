"""Intervals, the pooling of runs into points, and the typical transition."""
