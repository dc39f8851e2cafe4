"""What a check keeps in its `folder`, so that it can be resumed and loaded.

That is its `runs`, its `saved_results` and the `identity` of its model. `files` and `lock` keep
them whole.
"""
