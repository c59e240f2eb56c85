"""Jobs for the back ends' tests. They are here because workers must be able to import them."""

import os


def hello(shards, link):
    link.emit("hi")
    return shards.count, os.getpid(), shards.map(abs, [-1, -2, -3])
