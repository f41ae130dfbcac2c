"""The activity "speller": symbols that flash, of which the participant attends to one."""
