"""From a plan, or the lack of one, to a safe command."""
