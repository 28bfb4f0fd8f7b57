"""From the receiver's bytes to files on the card, whatever befalls the card or the power."""
