"""The three MILPs that Shehadeh, Cohn and Epelman compare."""
