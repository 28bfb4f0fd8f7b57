"""The settings file: its entries, and how it is read. A board unloads all of this once it has the values."""
