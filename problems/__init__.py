"""What is simulated: oracles, regions, the SimOpt wrapper and our own models.

SimOpt takes a second to import, so nothing is imported here.
"""
