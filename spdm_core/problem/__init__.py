"""The problem, its result and frames, their files, and how a plan is scored."""
