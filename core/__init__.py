"""What every other package builds on: errors, notes, files, settings, wording and the registry of plug-ins."""
