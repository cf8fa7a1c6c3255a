"""Long-term averages and the transition rate together, by splitting."""
