"""The model `lists`: who from the waiting list goes into which session."""
