"""Which crew repairs which road on which day. docs/schedules.md has the model and the method."""
