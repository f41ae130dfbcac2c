"""Facial and other muscle activity: its settings, its scoring, and its words for Methods."""
