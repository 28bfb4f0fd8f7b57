"""`slipwatch report`: from a scan to one self-contained page."""
