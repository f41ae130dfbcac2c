"""Text: `stimulus` has its settings and words, `typesetting` draws it, and `fonts` finds a font for it."""
