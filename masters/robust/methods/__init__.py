"""The methods of `robust`."""
