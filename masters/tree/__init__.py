"""Branch-and-cut over one warm LP, for the methods that need lazy constraints."""
