"""What a plan means, in numbers and figures."""
