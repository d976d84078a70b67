"""Speed and memory, measured. Run with `make bench`, or `python -m benchmarks NAME...`."""
