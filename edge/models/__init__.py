"""Model files, their cards, and the engines that run them."""
