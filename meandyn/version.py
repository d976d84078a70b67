"""The version of the distribution, which every saved result records."""

__version__ = "0.1.0"
