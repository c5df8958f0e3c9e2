"""Charts, and self-contained pages for a plan and for a shift. No web framework is needed here."""
