"""The lower bound and the search that improve any plan."""
