"""Users' files: text, tables, parts sheets and maintenance logs, and fitting distributions to them."""
