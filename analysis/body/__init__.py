"""Skin, heart, breath, startle, pupil and muscles: a folder for each. `scoring` applies them to a recording."""
