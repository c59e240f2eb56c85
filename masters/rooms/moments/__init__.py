"""The method `convolution` under `[ambiguity] moments`. See docs/moments.md."""
