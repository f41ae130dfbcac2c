"""What an analyser is given and what it hands back: for a recording, for a participant and for the group."""
