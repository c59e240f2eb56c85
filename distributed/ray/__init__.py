"""The Ray back end.

The caller's process never imports Ray. Its `client` starts a `host` process, which holds a Ray node and drives a
`coordinator` actor. That actor runs the job, on a `worker_pool` of further actors.

This folder has the name of Ray's own package, so its parent must never be on `sys.path`. Programs here are started
with `python -m`, in a private folder, and `settings.environment` leaves that parent out of their path.
"""
