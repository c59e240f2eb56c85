"""When each patient is asked to come, in a fixed order (Erdogan and Denton)."""
