"""Integer programmes, in the LP and MPS formats that modelling tools write.

HiGHS's reader would not do: it refuses or drops further objectives, and names no faulty line.
"""
