"""Links, sites and flooded facilities: each is a road that starts closed, with a price."""
