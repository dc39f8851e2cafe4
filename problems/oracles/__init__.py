"""A simulation as a pure function of the point and the replication. Only a `Study` calls it."""
