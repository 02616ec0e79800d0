"""The lessons' examples, and views of the solver from inside."""
