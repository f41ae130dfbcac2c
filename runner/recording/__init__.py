"""From LSL to XDF."""
