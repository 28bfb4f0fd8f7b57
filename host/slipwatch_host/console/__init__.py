"""What several commands print: words, tables, CSV rows and progress."""
