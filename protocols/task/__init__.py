"""The activity "task": a list of trials, each shown as a few screens."""
