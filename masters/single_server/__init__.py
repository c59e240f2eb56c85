"""What `timing`, `sequence` and `robust` share: one server, its windows and the usual rules."""
