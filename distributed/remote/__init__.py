"""Shards in other processes, whichever back end provides them."""
