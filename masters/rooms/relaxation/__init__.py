"""The packing relaxation, and the master problem that the methods of the papers share."""
