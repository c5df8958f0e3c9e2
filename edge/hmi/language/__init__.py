"""The languages of the screens and reports: their catalogues, and which one a reader gets."""
