"""The logger's verdict for an input of the host, with what only the host knows."""
