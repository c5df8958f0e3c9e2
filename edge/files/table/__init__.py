"""Tables as people save them: CSV and xlsx, and the numbers and times in their cells."""
