"""What surrounds the method `convolution`: when it applies, any plan's exact risk, and start times for people."""
