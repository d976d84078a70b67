"""What lays a page out: the terminal, the report, the workbook, and the folder that holds them."""
