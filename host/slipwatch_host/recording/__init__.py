"""A whole input held in memory, for the commands that must look at it more than once."""
