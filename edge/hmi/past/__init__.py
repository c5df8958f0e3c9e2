"""What the screens, the reports and the API show of the past: trends, alarms and hand-over notes."""
