"""The invariants, judged from the plant's ledger, the wire, the screens and the journal on the disk.

Nothing here looks at the controller's memory or calls its rules.
"""
