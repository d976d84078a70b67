"""From a method's totals to metrics, costs and tables, under their public names."""
