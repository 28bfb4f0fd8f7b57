"""Work on many inputs: in turn, in worker processes, or on a cluster."""
