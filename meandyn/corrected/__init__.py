"""The corrected method calculates the long run with random queues and stock-outs. Start reading at `method`."""
