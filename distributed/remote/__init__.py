"""Shards in other processes, whichever back end provides them.

A back end supplies a `WorkerPool`. `RemoteShards` turns each call of a method into `Request`s to the pool's workers,
and a `Shard` in each worker executes them. The coordinator keeps the `Recipe` of all that a worker holds, so a lost
worker's share can be rebuilt on any other.
"""
