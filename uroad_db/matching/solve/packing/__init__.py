"""The blocks that are more than an assignment, as set-packing programs for HiGHS."""
