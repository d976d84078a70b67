"""The corrected mean dynamics: the long run with chance queues, calculated without sampling."""
