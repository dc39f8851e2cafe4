"""What a check keeps in its folder, so that it can be resumed and loaded."""
