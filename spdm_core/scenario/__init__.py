"""Damage, repairs, trips and a budget on a network."""
