"""A plan to take away: figures, the report, exports and the animation."""
