"""`slipwatch image`: the stock firmware of an RP2040 or RP2350 board and the logger, as one file to flash."""
