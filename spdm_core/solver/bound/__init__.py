"""The lower bound: a game of sharing the cost of each repair among those who use it."""
