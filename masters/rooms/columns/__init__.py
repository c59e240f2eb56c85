"""The default method of `rooms`."""
