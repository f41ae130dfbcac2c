"""Text: `stimulus` has its settings and words, and `typesetting` finds its fonts and draws it."""
