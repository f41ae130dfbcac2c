"""The simulated participant: a brain, hands, and an amplifier."""
