"""From the tables of appointments and servers to a checked day."""
