"""What the public functions return: plain values, which reach text and pictures through `views`."""
