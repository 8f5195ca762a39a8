"""Reads one sheet of an xlsx, ods or xls workbook.

Each format only says what it stores (`stored.py`). The rules for merged cells, hidden rows and the choice of a
sheet are the same for all.

python-calamine reads all three formats, but not their hidden rows, the merged cells of ods, or the number format
that makes 7 the id `007`.
"""
