"""Lists of which only the mean and the variance are trusted: their risk, their packing and their pricing."""
