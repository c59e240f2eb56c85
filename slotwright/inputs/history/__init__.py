"""From an export of past cases to the records that count."""
