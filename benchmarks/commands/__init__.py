"""Suites for what a user waits for around a solve: starting, compiling, reading and stopping."""
