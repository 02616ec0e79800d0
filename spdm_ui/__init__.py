"""What the dashboard's pages share."""

import gc

# At Python's default pace, collecting garbage took a quarter of the time to import the libraries.
gc.set_threshold(20_000, 5, 5)
