"""Episodes, their splits, and the rows and windows that are fitted and scored."""
