"""The sentences of a page. Each fact is worded once, for the terminal, the report and the workbook alike."""
