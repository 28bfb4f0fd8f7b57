"""`slipwatch selftest`: checks a board against this computer."""
