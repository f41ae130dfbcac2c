"""Skin conductance: its settings, its scoring, and its words for Methods."""
