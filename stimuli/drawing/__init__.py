"""Drawing. Pillow renders every symbol once; only `window` imports PsychoPy."""
