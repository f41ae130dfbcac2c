"""The screens of trials, for any activity: their filled-in values and texts, their places and their responses."""
