"""Planned starts for one list, with its waiting and its risk computed exactly."""
