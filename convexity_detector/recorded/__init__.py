"""The verdict on runs that were made elsewhere."""
