"""Tag maps: which address holds which signal."""
