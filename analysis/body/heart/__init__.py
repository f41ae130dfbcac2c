"""The heart: its settings, its scoring, and its words for Methods."""
