"""`slipwatch log`: runs the logger of `slipwatch_device` on this computer."""
