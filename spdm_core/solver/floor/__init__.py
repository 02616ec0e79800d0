"""Plans that connect at least some share of the people of every district."""
