"""What the verbs return, and how it is put into words, pages and files."""
