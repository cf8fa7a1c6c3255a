"""What can be computed. `kinds.py` lists the kinds of run, and each has a folder of its own."""
