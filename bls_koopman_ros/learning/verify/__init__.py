"""Evidence about a finished model: scores, warnings, trial flights and the verdict."""
