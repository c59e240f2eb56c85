"""The methods of Deng and Shen, and of their supplement with Denton."""
