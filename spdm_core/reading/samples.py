"""Where the opening example's files are. tools/porto_alegre.py makes them."""

from pathlib import Path

CITY = "porto-alegre"
CITY_FILES = Path(__file__).parent / "porto_alegre"
# The whole scenario, already built. Any command takes `sample:porto-alegre` for this file.
SAVED_CITY = CITY_FILES / "scenario.spdm"
