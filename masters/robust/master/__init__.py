"""The master problem (13) of Jiang, Shen and Zhang, and generating its rows."""
