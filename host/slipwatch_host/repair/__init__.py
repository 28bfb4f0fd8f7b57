"""`slipwatch repair`: from events to a RINEX file without unflagged slips."""
