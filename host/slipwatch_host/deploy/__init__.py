"""`slipwatch deploy`: puts the logger on a MicroPython board."""
