"""A tree of routes to each hub, whose branches can be cut and joined on again elsewhere."""
