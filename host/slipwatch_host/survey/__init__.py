"""`slipwatch survey`: the noise of an input, its figures, and their forms."""
