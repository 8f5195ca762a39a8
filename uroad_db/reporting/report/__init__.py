"""The report: one HTML page about a run or a day, which opens with no network.

Start at write.py. It reads the facts (facts.py), packs the data for the scripts (page_data.py), and fills the
templates in page/, which call summary.py for their charts and notes.
"""
