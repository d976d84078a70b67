"""How the user's files were read, as every result shows it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Sources:
    """The files behind a scenario. Its fields take no part in comparisons: a scenario is its keys alone."""
