"""`review`: how well a flight went, in figures, words and plots."""
