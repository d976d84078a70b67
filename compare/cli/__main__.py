"""`python -m compare.cli` is the same as `meandyn`."""

from compare.cli import main

main()
