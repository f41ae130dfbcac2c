# What `flashbook analyse` does with no recipe and no protocol. Every key has its default.
format: 1
