"""Turns the plain sources into what each target runs: Cython for the host, viper and machine code for a board."""
