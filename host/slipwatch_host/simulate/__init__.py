"""`slipwatch simulate`: writes the simulator's logs to files."""
