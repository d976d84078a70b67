"""From a file to columns of cells, whatever they mean."""
