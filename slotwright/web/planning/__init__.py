"""Planning in a child process, so that the page stays alive, and a stop is a Ctrl-C."""
