"""Getting onto many machines."""
