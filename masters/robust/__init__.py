"""When each patient is asked to come, if only means, ranges and no-show rates are known (Jiang, Shen and Zhang)."""
