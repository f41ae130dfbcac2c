"""`python -m flashbook.cli`."""

from . import main

main()
