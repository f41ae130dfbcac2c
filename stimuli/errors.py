"""The one error of this package."""


class StimulusError(ValueError):
    """A pattern cannot serve a grid, or a symbol cannot be drawn. The message says how to mend it."""
