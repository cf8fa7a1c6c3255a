"""The science: parameters, kernel, simulation, theory and statistics."""
