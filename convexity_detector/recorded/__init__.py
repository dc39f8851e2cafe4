"""The verdict on a table: its `runs`, the `judging` of them, and the `wording` that differs."""
