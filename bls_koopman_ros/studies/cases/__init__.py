"""The recordings of `reproduce prediction`: what each row trains on, and what it is scored on."""
