"""What people ask for: requests, files, presets and costs, and their way into the queue."""
