"""Problems to start from, a folder each."""
