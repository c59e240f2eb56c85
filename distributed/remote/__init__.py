"""Shards in other processes, whichever back end provides them.

A back end supplies a `WorkerPool`. `RemoteShards` turns each call of a method into `Request`s, and a `Shard` in each
worker executes them. Where there are many workers, the requests go down a tree of `Relay`s, which combine the results
on the way up. The coordinator keeps the `Recipe` of all that a worker holds, so a lost worker's share can be rebuilt.
"""
