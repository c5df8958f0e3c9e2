"""What the controller must not forget. The journal stores these under their field names.

Times named `_min` are plant time, in minutes from the Unix epoch: the PLC's clock if the tag map has it, else
the box's. Times named `_s` are the box's clock, in Unix seconds.
"""
