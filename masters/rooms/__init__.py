"""Which rooms to open, who goes where and when (Deng and Shen; Deng, Shen and Denton)."""
