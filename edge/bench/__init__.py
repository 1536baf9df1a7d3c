"""`limbload bench`: how fast this board runs a model and the whole pipeline."""
