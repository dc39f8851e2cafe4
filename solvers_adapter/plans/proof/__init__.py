"""Ruling plans out. The argument is in docs/method.md.

trials      the one test of a rival, on fresh replications
order       which way each variable helps each limit, as the runs bear out
boxes       a box of plans, and its least cost
splitting   into boxes whose best corner should break a limit
cover       a few witnesses that stand for all the cheaper plans
"""
