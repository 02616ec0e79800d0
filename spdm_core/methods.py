"""The methods' names and default time limits. Imports nothing, so `spdm --help` is quick."""

METHODS = ("auto", "em", "annealed-em", "greedy", "mip", "mip-paper")
REFINE_SECONDS = 10.0
MIP_SECONDS = 60.0
