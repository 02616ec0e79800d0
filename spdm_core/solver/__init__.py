"""Every method, behind `solving.solve`. It sees only a problem's arrays."""
