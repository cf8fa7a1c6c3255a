"""What people ask for: grids, presets, files, submitting, comparing and exporting."""
