"""The methods' names and default time limits. Imports nothing, so `spdm --help` is quick."""

METHODS = ("auto", "tight-em", "em", "greedy", "mip", "mip-paper")
FLOOR, NO_FLOOR, FLOOR_NOT_MET = "floor", "no-floor", "floor_not_met"
# What to call each stage of a run.
STAGE_NAMES = {
    "tight-em": "Tight EM",
    "em": "The paper's EM",
    "annealed-em": "Annealed EM",  # in results that earlier releases saved
    "greedy": "Greedy",
    "mip": "HiGHS",
    "mip-paper": "HiGHS on the paper's MIP",
    "refine": "Refined by search",
    "depots": "Within the crews' reach",
    NO_FLOOR: "Without the floor",
    FLOOR: "With the floor",
    "steady": "With fewer changes",
    "kept": "Earlier plan, kept",
    "own": "Picked by hand",
}
# Without a limit, `auto` and refinement do the work that an ordinary computer's one core should do
# in this many seconds. Two cores take about half as long.
DEFAULT_EFFORT = 14.0
MIP_SECONDS = 60.0
