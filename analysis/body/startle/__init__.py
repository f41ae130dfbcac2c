"""The startle blink: its settings, its scoring, and its words for Methods."""
