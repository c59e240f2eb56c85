"""The method `convolution`: column generation over lists whose risk is exact."""
