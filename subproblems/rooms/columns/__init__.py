"""The kernels of the method `columns`."""
