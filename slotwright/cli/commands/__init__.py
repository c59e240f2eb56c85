"""A module for each command.

All are imported at every start, so each imports what is slow to load inside its function, and `--help` stays quick.
A command that computes first calls `running.where`: there the MPI ranks but the first become workers, before they
could load the rest or read any input. A command's docstring is its help text.
"""
