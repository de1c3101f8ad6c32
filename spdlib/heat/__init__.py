"""Steady heat conduction with a random conductivity: meshes, solvers and statistics."""
