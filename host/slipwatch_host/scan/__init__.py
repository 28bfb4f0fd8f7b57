"""`slipwatch scan`: one input's run, the output formats, and quality limits."""
