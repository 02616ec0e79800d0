"""Making a scenario from its layers, and again when they change."""
