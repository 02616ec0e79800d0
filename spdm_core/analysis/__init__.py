"""What a plan means, in numbers."""
