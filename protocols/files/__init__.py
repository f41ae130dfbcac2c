"""The files that belong to a protocol: its lists, pictures and recipes, and their frozen copies in a study."""
