"""The results of the model `lists`: their keys, words, page and files."""
