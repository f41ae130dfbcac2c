"""Decoding while a session runs, outside its drawing loop."""
