"""`slipwatch demo`: a first look, on a simulated log."""
