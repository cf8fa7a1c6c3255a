"""What the model is: its inputs, its measures, one step of it, and its theory."""
