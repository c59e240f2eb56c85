"""The best starts for a fixed order on a sample."""
