"""How often `detect` and `verify` are right on clusters that real clients filled.

`make calibrate-clients` runs it. What is right comes from those clients, never from shardhash.
"""
