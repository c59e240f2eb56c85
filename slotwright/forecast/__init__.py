"""From past records to a distribution for each case."""
