"""Message fields to and from signals, and type definitions: for bags and live topics alike."""
