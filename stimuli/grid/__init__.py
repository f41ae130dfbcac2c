"""A speller's grid of symbols: `stimulus` has its settings and words, and `look` renders its cells."""
