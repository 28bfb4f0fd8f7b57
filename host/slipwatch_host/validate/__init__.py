"""`slipwatch validate`: how well the detectors do on a recording, and whether a logger found what its replay finds."""
