"""A stretch of a stored run, computed again and played."""
