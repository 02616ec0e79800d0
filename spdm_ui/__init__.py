"""What the dashboard's pages share."""

import gc
import sys
import warnings

from spdm_core.errors import DataWarning

# At Python's default pace, collecting garbage took a quarter of the time to import the libraries.
gc.set_threshold(20_000, 5, 5)

# A page's script gives up the GIL at most NumPy calls, and then waits this long for a solve's turn.
sys.setswitchinterval(0.0005)

# The sidebar shows these, and a user's data does not belong in the server's log.
warnings.filterwarnings("ignore", category=DataWarning)
