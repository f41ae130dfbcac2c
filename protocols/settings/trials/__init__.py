"""The settings of screens and their responses, and of the simulated participant."""
