"""Sounds: `stimulus` has their settings and words, and `synthesis` makes their samples with NumPy alone."""
