"""What is abnormal, and the alarm list."""
