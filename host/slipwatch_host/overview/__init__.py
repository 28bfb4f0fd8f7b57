"""`slipwatch overview`: a row for each of many files, and a calendar of the stations."""
