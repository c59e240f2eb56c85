"""What a plan says of its pins, and of the earlier plan that it was to keep."""
