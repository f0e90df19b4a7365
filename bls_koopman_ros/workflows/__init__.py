"""What dive, collect, replay and check do."""
