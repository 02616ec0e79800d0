"""The methods that EM is measured against."""
