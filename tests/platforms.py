"""Marks for tests that some operating systems cannot run."""

import os

import pytest

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs the signals, processes or shell of POSIX")
