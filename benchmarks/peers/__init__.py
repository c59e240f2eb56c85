"""Other solvers on the same problems."""
