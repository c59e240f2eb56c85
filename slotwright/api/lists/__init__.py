"""The verbs of the model `lists` that differ from the common ones."""
