"""The methods' names and default time limits. Imports nothing, so `spdm --help` is quick."""

METHODS = ("auto", "em", "annealed-em", "greedy", "mip", "mip-paper")
# What to call each stage of a run.
STAGE_NAMES = {
    "em": "The paper's EM",
    "annealed-em": "Annealed EM",
    "greedy": "Greedy",
    "mip": "HiGHS",
    "mip-paper": "HiGHS on the paper's MIP",
    "refine": "Refined by search",
    "own": "Picked by hand",
}
REFINE_SECONDS = 10.0
MIP_SECONDS = 60.0
