"""Our own models, as SimOpt problems."""
